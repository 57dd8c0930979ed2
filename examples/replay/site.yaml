# The garage of ../garage.yaml as a live site, for `gamenet replay`.
# site.csv and sessions.csv are made up: a week of history, and then the days from 10 March 2025.
apiVersion: gamenet.dev/v1alpha1
kind: GameNetwork
metadata: {name: garage}
spec:
  signals:
  - name: price
    file: {path: site.csv, column: price, unit: EUR/kWh, historyDays: 7, publishedAhead: true}
  - name: building
    file: {path: site.csv, column: building, unit: kW, historyDays: 7}
  charging:
    timeZone: Europe/Berlin
    price: {signal: price}
    circuits:
    - {name: site, limitKW: 50, baseLoad: {signal: building}, worstLoadKW: 28}
    - {name: north, parent: site, limitKW: 22}
    - {name: south, parent: site, limitKW: 22}
  agents:
  - {name: bay-1, charger: {circuit: north, maxKW: 11}}
  - {name: bay-2, charger: {circuit: north, maxKW: 11}}
  - {name: bay-3, charger: {circuit: north, maxKW: 11}}
  - {name: bay-4, charger: {circuit: north, maxKW: 11}}
  - {name: bay-5, charger: {circuit: south, maxKW: 11}}
  - {name: bay-6, charger: {circuit: south, maxKW: 11}}
  - {name: bay-7, charger: {circuit: south, maxKW: 11}}
  - {name: bay-8, charger: {circuit: south, maxKW: 11}}
