# Prometheus loads this file as it is. docs/observing.md describes each alert.
groups:
  - name: gamenet
    rules:
      - alert: GamenetCircuitOverGranted
        # Each agent rounds to a tenth, and the best informed knows the headroom.
        # The last two parts add the chargers of silent agents. One that is scraped but has no broker is among those, and counts once.
        expr: |
          sum by (network_namespace, network, circuit) (clamp_min(gamenet_agent_circuit_granted_amperes - 0.05, 0))
            > max by (network_namespace, network, circuit) (clamp_min(gamenet_agent_circuit_headroom_amperes, 0)) + 0.1
          or
          sum by (network_namespace, network, circuit) (clamp_min(gamenet_agent_circuit_granted_watts - 50, 0))
            > max by (network_namespace, network, circuit) (clamp_min(gamenet_agent_circuit_headroom_watts, 0)) + 100
          or
          sum by (network_namespace, network, circuit) (
            clamp_min(gamenet_agent_circuit_granted_amperes - 0.05, 0)
              unless on (network_namespace, network, agent) gamenet_agent_condition{condition="NoBroker"}
          ) + max by (network_namespace, network, circuit) (
            gamenet_agent_circuit_silent_amperes
              unless on (network_namespace, network, agent) gamenet_agent_condition{condition="NoBroker"}
          ) > max by (network_namespace, network, circuit) (clamp_min(gamenet_agent_circuit_headroom_amperes, 0)) + 0.15
          or
          sum by (network_namespace, network, circuit) (
            clamp_min(gamenet_agent_circuit_granted_watts - 50, 0)
              unless on (network_namespace, network, agent) gamenet_agent_condition{condition="NoBroker"}
          ) + max by (network_namespace, network, circuit) (
            gamenet_agent_circuit_silent_watts
              unless on (network_namespace, network, agent) gamenet_agent_condition{condition="NoBroker"}
          ) > max by (network_namespace, network, circuit) (clamp_min(gamenet_agent_circuit_headroom_watts, 0)) + 150
        for: 2m
        labels: {severity: critical}
        annotations:
          summary: "The chargers' limits on {{ $labels.circuit }} of {{ $labels.network }} add up to more than its headroom."
      - alert: GamenetLimitIgnored
        expr: max by (network_namespace, network, agent) (gamenet_agent_condition{condition="LimitIgnored"})
        for: 2m
        labels: {severity: critical}
        annotations:
          summary: "The charger of {{ $labels.agent }} in {{ $labels.network }} draws more than its limit."
      - alert: GamenetCarsWaitOnFault
        expr: count by (network_namespace, network) (gamenet_agent_reason{reason="WaitingOnFault"})
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: "A fault holds back {{ $value }} of the cars of {{ $labels.network }}; gamenet watch names it."
      - alert: GamenetAgentCondition
        # One alert for each condition, as a dead meter or broker raises it at every agent.
        expr: count by (network_namespace, network, condition) (gamenet_agent_condition{condition!="LimitIgnored"})
        for: 10m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.condition }} holds at {{ $value }} of the agents of {{ $labels.network }}."
      - alert: GamenetNeighboursMissing
        expr: count by (network_namespace, network) (gamenet_agent_missing_neighbours > 0)
        for: 10m
        labels: {severity: warning}
        annotations:
          summary: "A neighbour is missing at {{ $value }} of the agents of {{ $labels.network }}."
      - alert: GamenetNotConverging
        expr: count by (network_namespace, network) (gamenet_agent_state{state=~"Exhausted|Diverged"} == 1)
        for: 30m
        labels: {severity: warning}
        annotations:
          summary: "The agents of {{ $labels.network }} stop short of the equilibrium."
      - alert: GamenetCarFallsShort
        # 2 kWh.
        expr: max by (network_namespace, network, agent) (gamenet_agent_car_need_joules - gamenet_agent_car_planned_joules unless ignoring (reason) gamenet_agent_reason{reason="CarFull"}) > 7.2e6
        for: 30m
        labels: {severity: info}
        annotations:
          summary: "By its plan, the car at {{ $labels.agent }} in {{ $labels.network }} will leave without all that it wants."
      - alert: GamenetNetworkNotReady
        expr: max by (network_namespace, network) (gamenet_network_condition{condition="Ready"}) == 0
        for: 10m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.network }} is not ready; its status says why."
