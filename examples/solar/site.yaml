# The garage of ../replay with a roof, a battery and a demand charge, for `gamenet replay`. All data are made up.
# The demand charge is that of two days, at 15 a month.
apiVersion: gamenet.dev/v1alpha1
kind: GameNetwork
metadata: {name: solar-garage}
spec:
  signals:
  - name: price
    file: {path: ../replay/site.csv, column: price, unit: EUR/kWh, historyDays: 7, publishedAhead: true}
  - name: building
    file: {path: ../replay/site.csv, column: building, unit: kW, historyDays: 7}
  - name: sun
    file: {path: sun.csv, column: sun, unit: kW, historyDays: 7}
  charging:
    timeZone: Europe/Berlin
    price: {signal: price}
    exportPrice: {mean: 0.07}
    demandCharge: {pricePerKW: 1, period: Month}
    circuits:
    - {name: site, limitKW: 50, baseLoad: {signal: building}, worstLoadKW: 28, exportLimitKW: 30}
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
  - {name: roof, solar: {circuit: site, maxKW: 60, output: {signal: sun}}}
  - {name: store, battery: {circuit: site, maxKW: 20, capacityKWh: 40, wearPrice: 0.03}}
