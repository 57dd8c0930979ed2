# A made-up depot with real devices: two OCPP wallboxes, one of them with two connectors, and a meter
# at the main fuse. docs/commissioning.md goes through it.
apiVersion: gamenet.dev/v1alpha1
kind: GameNetwork
metadata: {name: depot}
spec:
  charging:
    timeZone: Europe/Berlin
    price: {mean: 0.30}
    ocpp: {port: 30001, passwordSecret: chargers}
    circuits:
    - name: site
      limitA: 50
      worstLoadA: 30
      meter:
        measures: Total
        modbus: {address: meter.depot.example, preset: ShellyPro3EM}
  agents:
  - name: bay-1
    charger:
      circuit: site
      maxKW: 11
      device: {ocpp: {}}
  - name: bay-2
    charger:
      circuit: site
      maxKW: 11
      wiring: [L2, L3, L1]
      device: {ocpp: {}}
  - name: bay-3
    charger:
      circuit: site
      maxKW: 11
      wiring: [L3, L1, L2]
      device:
        ocppConnector: {agent: bay-2, connector: 2}
