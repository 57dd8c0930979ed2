# A live charging site. Check each limit against the installation before you connect a real charger.
apiVersion: gamenet.dev/v1alpha1
kind: GameNetwork
metadata: {name: site}
spec:
  signals:
  - name: day-ahead
    http: {service: EnergyCharts, area: DE-LU, historyDays: 28}
    # Add what you pay on top, as in fees: {perKWh: 0.15, taxPercent: 19}
  charging:
    timeZone: UTC
    price: {signal: day-ahead}
    # Without a meter, a circuit's other load is always taken to be its worst load.
    circuits:
    - {name: site, limitA: 63, worstLoadA: 20}
  # Each charger connects to ws://HOST:PORT/NAME, with the password under its name in the Secret "chargers".
  agents:
  - name: bay-1
    charger:
      circuit: site
      maxKW: 11
      device: {ocpp: {port: 9001, password: {name: chargers, key: bay-1}}}
  - name: bay-2
    charger:
      circuit: site
      maxKW: 11
      device: {ocpp: {port: 9002, password: {name: chargers, key: bay-2}}}
  - name: bay-3
    charger:
      circuit: site
      maxKW: 11
      device: {ocpp: {port: 9003, password: {name: chargers, key: bay-3}}}
  - name: bay-4
    charger:
      circuit: site
      maxKW: 11
      device: {ocpp: {port: 9004, password: {name: chargers, key: bay-4}}}
