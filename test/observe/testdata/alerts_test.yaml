rule_files: [../../../charts/gamenet/files/alerts.yaml]
evaluation_interval: 1m

tests:
  - name: rounding, a short drop and one agent's silent meter are no overload; a lasting excess is
    interval: 1m
    input_series:
      - {series: 'gamenet_agent_circuit_granted_amperes{network_namespace="default", network="depot", agent="a", circuit="site L1"}', values: 12.1x20}
      - {series: 'gamenet_agent_circuit_granted_amperes{network_namespace="default", network="depot", agent="b", circuit="site L1"}', values: 12x9 16x10}
      - {series: 'gamenet_agent_circuit_headroom_amperes{network_namespace="default", network="depot", agent="a", circuit="site L1"}', values: 24x3 10 24x15}
      - {series: 'gamenet_agent_circuit_headroom_amperes{network_namespace="default", network="depot", agent="b", circuit="site L1"}', values: 6x20}
      - {series: 'gamenet_agent_circuit_granted_watts{network_namespace="default", network="depot", agent="a", circuit="site"}', values: 11000x20}
      - {series: 'gamenet_agent_circuit_headroom_watts{network_namespace="default", network="depot", agent="a", circuit="site"}', values: 11000x9 9000x10}
    alert_rule_test:
      - {alertname: GamenetCircuitOverGranted, eval_time: 5m}
      - alertname: GamenetCircuitOverGranted
        eval_time: 13m
        exp_alerts:
          - exp_labels: {network_namespace: default, network: depot, circuit: site L1, severity: critical}
            exp_annotations: {summary: "The chargers' limits on site L1 of depot add up to more than its headroom."}
          - exp_labels: {network_namespace: default, network: depot, circuit: site, severity: critical}
            exp_annotations: {summary: "The chargers' limits on site of depot add up to more than its headroom."}

  - name: a silent agent's charger counts, and only once if its agent is still scraped
    interval: 1m
    input_series:
      - {series: 'gamenet_agent_circuit_granted_amperes{network_namespace="default", network="depot", agent="a", circuit="site L1"}', values: 8x9 0x10}
      - {series: 'gamenet_agent_circuit_silent_amperes{network_namespace="default", network="depot", agent="a", circuit="site L1"}', values: 16x20}
      - {series: 'gamenet_agent_circuit_headroom_amperes{network_namespace="default", network="depot", agent="a", circuit="site L1"}', values: 24x9 10x10}
      - {series: 'gamenet_agent_circuit_granted_amperes{network_namespace="default", network="depot", agent="b", circuit="site L1"}', values: 16x6 stale}
      - {series: 'gamenet_agent_condition{network_namespace="default", network="depot", agent="b", condition="NoBroker"}', values: 1x6 stale}
      - {series: 'gamenet_agent_circuit_granted_watts{network_namespace="default", network="depot", agent="a", circuit="site"}', values: 0x20}
      - {series: 'gamenet_agent_circuit_silent_watts{network_namespace="default", network="depot", agent="a", circuit="site"}', values: 11000x20}
      - {series: 'gamenet_agent_circuit_headroom_watts{network_namespace="default", network="depot", agent="a", circuit="site"}', values: 11000x9 9000x10}
    alert_rule_test:
      - {alertname: GamenetCircuitOverGranted, eval_time: 5m}
      - alertname: GamenetCircuitOverGranted
        eval_time: 13m
        exp_alerts:
          - exp_labels: {network_namespace: default, network: depot, circuit: site L1, severity: critical}
            exp_annotations: {summary: "The chargers' limits on site L1 of depot add up to more than its headroom."}
          - exp_labels: {network_namespace: default, network: depot, circuit: site, severity: critical}
            exp_annotations: {summary: "The chargers' limits on site of depot add up to more than its headroom."}

  - name: cars that wait on a fault are one alert
    interval: 1m
    input_series:
      - {series: 'gamenet_agent_reason{network_namespace="default", network="depot", agent="a", reason="WaitingOnFault"}', values: 1x10}
      - {series: 'gamenet_agent_reason{network_namespace="default", network="depot", agent="b", reason="WaitingOnFault"}', values: 1x10}
      - {series: 'gamenet_agent_reason{network_namespace="default", network="depot", agent="c", reason="OthersFirst"}', values: 1x10}
    alert_rule_test:
      - {alertname: GamenetCarsWaitOnFault, eval_time: 4m}
      - alertname: GamenetCarsWaitOnFault
        eval_time: 6m
        exp_alerts:
          - exp_labels: {network_namespace: default, network: depot, severity: warning}
            exp_annotations: {summary: "A fault holds back 2 of the cars of depot; gamenet watch names it."}

  - name: a charger that ignores its limit
    interval: 1m
    input_series:
      - {series: 'gamenet_agent_condition{network_namespace="default", network="depot", agent="a", condition="LimitIgnored"}', values: 1x5}
      - {series: 'gamenet_agent_condition{network_namespace="default", network="depot", agent="b", condition="MeterSilent"}', values: 1x5}
    alert_rule_test:
      - {alertname: GamenetLimitIgnored, eval_time: 1m}
      - alertname: GamenetLimitIgnored
        eval_time: 3m
        exp_alerts:
          - exp_labels: {network_namespace: default, network: depot, agent: a, severity: critical}
            exp_annotations: {summary: "The charger of a in depot draws more than its limit."}

  - name: a silent meter is one alert
    interval: 1m
    input_series:
      - {series: 'gamenet_agent_condition{network_namespace="default", network="depot", agent="a", condition="MeterSilent"}', values: 1x15}
      - {series: 'gamenet_agent_condition{network_namespace="default", network="depot", agent="b", condition="MeterSilent"}', values: 1x15}
      - {series: 'gamenet_agent_condition{network_namespace="default", network="depot", agent="a", condition="LimitIgnored"}', values: 1x15}
    alert_rule_test:
      - {alertname: GamenetAgentCondition, eval_time: 9m}
      - alertname: GamenetAgentCondition
        eval_time: 11m
        exp_alerts:
          - exp_labels: {network_namespace: default, network: depot, condition: MeterSilent, severity: warning}
            exp_annotations: {summary: "MeterSilent holds at 2 of the agents of depot."}

  - name: a missing neighbour
    interval: 1m
    input_series:
      - {series: 'gamenet_agent_missing_neighbours{network_namespace="default", network="depot", agent="a"}', values: 1x15}
      - {series: 'gamenet_agent_missing_neighbours{network_namespace="default", network="depot", agent="b"}', values: 0x15}
    alert_rule_test:
      - {alertname: GamenetNeighboursMissing, eval_time: 9m}
      - alertname: GamenetNeighboursMissing
        eval_time: 11m
        exp_alerts:
          - exp_labels: {network_namespace: default, network: depot, severity: warning}
            exp_annotations: {summary: "A neighbour is missing at 1 of the agents of depot."}

  - name: plans that stop short
    interval: 1m
    input_series:
      - {series: 'gamenet_agent_state{network_namespace="default", network="depot", agent="a", state="Exhausted"}', values: 0x34 1x35}
      - {series: 'gamenet_agent_state{network_namespace="default", network="depot", agent="a", state="Converged"}', values: 1x34 0x35}
    alert_rule_test:
      - {alertname: GamenetNotConverging, eval_time: 34m}
      - alertname: GamenetNotConverging
        eval_time: 66m
        exp_alerts:
          - exp_labels: {network_namespace: default, network: depot, severity: warning}
            exp_annotations: {summary: "The agents of depot stop short of the equilibrium."}

  - name: a car falls short, unless it is full or nearly served
    interval: 1m
    input_series:
      - {series: 'gamenet_agent_car_need_joules{network_namespace="default", network="depot", agent="a"}', values: 108000000x35}
      - {series: 'gamenet_agent_car_need_joules{network_namespace="default", network="depot", agent="b"}', values: 108000000x35}
      - {series: 'gamenet_agent_car_need_joules{network_namespace="default", network="depot", agent="c"}', values: 108000000x35}
      - {series: 'gamenet_agent_car_planned_joules{network_namespace="default", network="depot", agent="a"}', values: 72000000x35}
      - {series: 'gamenet_agent_car_planned_joules{network_namespace="default", network="depot", agent="b"}', values: 72000000x35}
      - {series: 'gamenet_agent_car_planned_joules{network_namespace="default", network="depot", agent="c"}', values: 105000000x35}
      - {series: 'gamenet_agent_reason{network_namespace="default", network="depot", agent="a", reason="AsPlanned"}', values: 1x35}
      - {series: 'gamenet_agent_reason{network_namespace="default", network="depot", agent="b", reason="CarFull"}', values: 1x35}
    alert_rule_test:
      - {alertname: GamenetCarFallsShort, eval_time: 29m}
      - alertname: GamenetCarFallsShort
        eval_time: 31m
        exp_alerts:
          - exp_labels: {network_namespace: default, network: depot, agent: a, severity: info}
            exp_annotations: {summary: "By its plan, the car at a in depot will leave without all that it wants."}

  - name: a network that is not ready
    interval: 1m
    input_series:
      - {series: 'gamenet_network_condition{network_namespace="default", network="depot", condition="Ready"}', values: 1x14 0x15}
      - {series: 'gamenet_network_condition{network_namespace="default", network="depot", condition="Stalled"}', values: 0x30}
    alert_rule_test:
      - {alertname: GamenetNetworkNotReady, eval_time: 14m}
      - alertname: GamenetNetworkNotReady
        eval_time: 26m
        exp_alerts:
          - exp_labels: {network_namespace: default, network: depot, severity: warning}
            exp_annotations: {summary: "depot is not ready; its status says why."}
