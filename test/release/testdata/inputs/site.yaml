# A made-up live site with one charger of each kind. Tests replace the OCPP port and the back end's URL.
apiVersion: gamenet.dev/v1alpha1
kind: GameNetwork
metadata: {name: depot}
spec:
  signals:
  - name: spot
    mqtt: {topic: market/spot, unit: EUR/MWh, publishedAhead: true, historyDays: 7}
    fees: {perKWh: 0.15, taxPercent: 19}
  charging:
    timeZone: Europe/Berlin
    price: {signal: spot}
    gridCap: {lowestKW: 12.6}
    circuits:
    - name: site
      limitA: 63
      worstLoadA: 20
      meter:
        measures: Total
        mqtt:
          custom:
            powerKW: {topic: meter/state, path: kW}
            currentA: [{topic: meter/state, path: A.0}, {topic: meter/state, path: A.1}, {topic: meter/state, path: A.2}]
    - {name: north, parent: site, limitKW: 20}
  agents:
  - name: bay-1
    charger:
      circuit: north
      maxKW: 11
      device:
        ocpp:
          port: 30001
          password: {name: chargers, key: bay-1}
          backend: {url: "ws://127.0.0.1:2/ocpp", identity: BILLED-7, password: {name: billing, key: bay-1}}
  - name: bay-2
    charger:
      circuit: north
      maxKW: 11
      wiring: [L2, L3, L1]
      device:
        mqtt:
          custom:
            set: {topic: box/set, payload: '{"amps":${limitA}}'}
            limitA: {topic: box/limit, path: amps}
            plugged: {topic: box/state, path: plugged}
            energyKWh: {topic: box/state, path: kWh}
  - name: bay-3
    charger: {circuit: site, maxKW: 11, simulated: {}}
