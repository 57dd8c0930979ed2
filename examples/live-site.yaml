# A made-up live site: four simulated wallboxes behind 32 A a phase, of which the house may take 8 A.
# It has no start, so it runs until it is stopped. Three cars plug in during the first minute.
apiVersion: gamenet.dev/v1alpha1
kind: GameNetwork
metadata: {name: live-site}
spec:
  charging:
    timeZone: Europe/Berlin
    price: {mean: 0.30}
    circuits:
    - {name: house, limitA: 32, worstLoadA: 8}
  agents:
  - name: bay-1
    charger:
      circuit: house
      maxKW: 11
      simulated: {car: {afterSeconds: 5, stayHours: 3, energyKWh: 30}}
  - name: bay-2
    charger:
      circuit: house
      maxKW: 11
      wiring: [L2, L3, L1]
      simulated: {car: {afterSeconds: 35, stayHours: 4, energyKWh: 25}}
  - name: bay-3
    charger:
      circuit: house
      maxKW: 11
      wiring: [L3, L1, L2]
      simulated: {car: {afterSeconds: 45, stayHours: 4, energyKWh: 10, phases: 1}}
  - name: bay-4
    charger: {circuit: house, maxKW: 11, simulated: {}}
