---
apiVersion: apiextensions.k8s.io/v1
kind: CustomResourceDefinition
metadata:
  annotations:
    controller-gen.kubebuilder.io/version: v0.23.0
  name: gamenetworks.gamenet.dev
spec:
  group: gamenet.dev
  names:
    kind: GameNetwork
    listKind: GameNetworkList
    plural: gamenetworks
    shortNames:
    - gn
    singular: gamenetwork
  scope: Namespaced
  versions:
  - additionalPrinterColumns:
    - jsonPath: .status.agents
      name: Agents
      type: string
    - jsonPath: .status.chargersOnline
      name: Chargers
      type: string
    - jsonPath: .status.carsCharging
      name: Charging
      type: integer
    - jsonPath: .status.conditions[?(@.type=="Ready")].status
      name: Ready
      type: string
    - jsonPath: .status.conditions[?(@.type=="Converged")].status
      name: Converged
      type: string
    - jsonPath: .status.conditions[?(@.type=="Degraded")].status
      name: Degraded
      type: string
    - jsonPath: .status.round
      name: Round
      type: integer
    - jsonPath: .status.residual
      name: Residual
      priority: 1
      type: string
    - jsonPath: .status.conditions[?(@.type=="Ready")].message
      name: Status
      type: string
    - jsonPath: .metadata.creationTimestamp
      name: Age
      type: date
    name: v1alpha1
    schema:
      openAPIV3Schema:
        description: GameNetwork declares a game, the agents that play it and who
          talks to whom.
        properties:
          apiVersion:
            description: |-
              APIVersion defines the versioned schema of this representation of an object.
              Servers should convert recognized schemas to the latest internal value, and
              may reject unrecognized values.
              More info: https://git.k8s.io/community/contributors/devel/sig-architecture/api-conventions.md#resources
            type: string
          kind:
            description: |-
              Kind is a string value representing the REST resource this object represents.
              Servers may infer this from the endpoint the client submits requests to.
              Cannot be updated.
              In CamelCase.
              More info: https://git.k8s.io/community/contributors/devel/sig-architecture/api-conventions.md#types-kinds
            type: string
          metadata:
            type: object
          spec:
            description: Spec is the game.
            properties:
              agents:
                description: Agents are the players of the game.
                items:
                  description: Agent is one player, with the block that matches the
                    model.
                  properties:
                    battery:
                      description: Battery makes the agent a battery in a charging
                        game.
                      properties:
                        capacityKWh:
                          description: CapacityKWh is the energy that it holds when
                            full.
                          exclusiveMinimum: true
                          minimum: 0
                          type: number
                        circuit:
                          description: Circuit names the circuit that it is connected
                            to.
                          type: string
                        device:
                          description: Device says how the agent of a live site reaches
                            the real plant or battery.
                          properties:
                            measureOnly:
                              description: MeasureOnly is for a solar plant that takes
                                no limit. Nothing is ever written to it.
                              type: boolean
                            mqtt:
                              description: MQTT drives it by its topics.
                              properties:
                                broker:
                                  description: Broker is where the device is. The
                                    default is the agents' own broker.
                                  properties:
                                    ca:
                                      description: CA holds the authorities that sign
                                        its certificate. The default is the system's.
                                      properties:
                                        key:
                                          description: Key is the key in its data.
                                          maxLength: 253
                                          type: string
                                        name:
                                          description: Name is the Secret's name.
                                          maxLength: 253
                                          type: string
                                      required:
                                      - key
                                      - name
                                      type: object
                                    password:
                                      description: Password is the agent's password
                                        there.
                                      properties:
                                        key:
                                          description: Key is the key in its data.
                                          maxLength: 253
                                          type: string
                                        name:
                                          description: Name is the Secret's name.
                                          maxLength: 253
                                          type: string
                                      required:
                                      - key
                                      - name
                                      type: object
                                    url:
                                      description: URL is its mqtt:// or mqtts://
                                        address.
                                      type: string
                                    username:
                                      description: Username is the agent's user name
                                        there.
                                      type: string
                                  required:
                                  - url
                                  type: object
                                chargePercent:
                                  description: ChargePercent is a battery's state
                                    of charge, from 0 to 100.
                                  properties:
                                    path:
                                      description: Path leads into a JSON payload,
                                        as in meter.currents.0. Without it the field
                                        is the whole payload.
                                      type: string
                                    scale:
                                      description: Scale multiplies the number into
                                        the unit that the field's name states. The
                                        default is 1.
                                      type: number
                                    topic:
                                      description: Topic is the whole topic, with
                                        no wildcard.
                                      type: string
                                  required:
                                  - topic
                                  type: object
                                keepAlive:
                                  description: KeepAlive is sent every 2 seconds.
                                  properties:
                                    payload:
                                      description: Payload is the message.
                                      type: string
                                    topic:
                                      description: Topic is where it goes.
                                      type: string
                                  required:
                                  - payload
                                  - topic
                                  type: object
                                outputKW:
                                  description: |-
                                    OutputKW is the measured power that it gives to the site, negative while a battery charges.
                                    It must be published at least every 4 seconds.
                                  properties:
                                    path:
                                      description: Path leads into a JSON payload,
                                        as in meter.currents.0. Without it the field
                                        is the whole payload.
                                      type: string
                                    scale:
                                      description: Scale multiplies the number into
                                        the unit that the field's name states. The
                                        default is 1.
                                      type: number
                                    topic:
                                      description: Topic is the whole topic, with
                                        no wildcard.
                                      type: string
                                  required:
                                  - topic
                                  type: object
                                set:
                                  description: |-
                                    Set is the template of a set point. In its payload ${outputKW}, ${outputW} and ${outputPercent} stand for
                                    the power to give, and ${chargeKW}, ${chargeW} and ${chargePercent} for its negative. After ${seconds},
                                    unless that is 0, a battery is to rest and a solar plant to go to ${fallbackKW}, ${fallbackW} or ${fallbackPercent}.
                                  properties:
                                    payload:
                                      description: Payload is the message.
                                      type: string
                                    topic:
                                      description: Topic is where it goes.
                                      type: string
                                  required:
                                  - payload
                                  - topic
                                  type: object
                                setPointKW:
                                  description: |-
                                    SetPointKW is where the device reports the set point that it was given, with the sign of outputKW.
                                    A write counts only once it shows there.
                                  properties:
                                    path:
                                      description: Path leads into a JSON payload,
                                        as in meter.currents.0. Without it the field
                                        is the whole payload.
                                      type: string
                                    scale:
                                      description: Scale multiplies the number into
                                        the unit that the field's name states. The
                                        default is 1.
                                      type: number
                                    topic:
                                      description: Topic is the whole topic, with
                                        no wildcard.
                                      type: string
                                  required:
                                  - topic
                                  type: object
                              required:
                              - outputKW
                              type: object
                            reverts:
                              description: |-
                                Reverts says that the device's own timer ends a set point. Set it only once `gamenet probe` has seen
                                that. Without it, the site allows for a set point that lasts for ever.
                              type: boolean
                            sunSpec:
                              description: SunSpec drives it over Modbus TCP, by the
                                SunSpec models that it lists.
                              properties:
                                address:
                                  description: Address is HOST or HOST:PORT. The default
                                    port is 502.
                                  type: string
                                unitID:
                                  description: UnitID is the inverter's Modbus address.
                                    The default is 1.
                                  format: int32
                                  maximum: 255
                                  minimum: 0
                                  type: integer
                              required:
                              - address
                              type: object
                          type: object
                          x-kubernetes-validations:
                          - message: exactly one of the fields in [sunSpec mqtt] must
                              be set
                            rule: (has(self.sunSpec)?1:0)+(has(self.mqtt)?1:0) ==
                              1
                        efficiency:
                          description: Efficiency is the part of a kWh charged that
                            comes out again. The default is 0.9.
                          maximum: 1
                          minimum: 0.25
                          type: number
                        initialKWh:
                          description: InitialKWh is what it holds at the start of
                            a game that has one, and at least at the end. The default
                            is the reserve.
                          minimum: 0
                          type: number
                        maxKW:
                          description: MaxKW is its full power on the site's side.
                            A battery has it in both directions.
                          exclusiveMinimum: true
                          minimum: 0
                          type: number
                        reserveKWh:
                          description: ReserveKWh is the stored energy below which
                            it is never discharged. The default is 0.
                          minimum: 0
                          type: number
                        volts:
                          description: Volts is the voltage across each phase that
                            it uses. The default is 230.
                          type: number
                        wearPrice:
                          description: WearPrice is the cost of each kWh discharged.
                            The default is 0.
                          minimum: 0
                          type: number
                        wiring:
                          description: Wiring names the phases over which it spreads
                            its power evenly. The default is [L1, L2, L3].
                          items:
                            description: Phase is one of a site's three.
                            enum:
                            - L1
                            - L2
                            - L3
                            type: string
                          maxItems: 3
                          type: array
                      required:
                      - capacityKWh
                      - circuit
                      - maxKW
                      type: object
                    charger:
                      description: Charger is the agent's part in a charging game.
                      properties:
                        circuit:
                          description: Circuit names the circuit that feeds the charger.
                          type: string
                        dc:
                          description: DC marks a charger that gives its car direct
                            current. Its other fields describe its supply from the
                            site.
                          properties:
                            efficiency:
                              description: Efficiency is the part of the power from
                                the site that reaches the car. The default is 0.92.
                              maximum: 1
                              minimum: 0.5
                              type: number
                          type: object
                        device:
                          description: Device is the real charger that the agent drives,
                            on a live site.
                          properties:
                            mqtt:
                              description: MQTT drives a charger by its topics.
                              properties:
                                broker:
                                  description: Broker is where the charger is. The
                                    default is the agents' own broker.
                                  properties:
                                    ca:
                                      description: CA holds the authorities that sign
                                        its certificate. The default is the system's.
                                      properties:
                                        key:
                                          description: Key is the key in its data.
                                          maxLength: 253
                                          type: string
                                        name:
                                          description: Name is the Secret's name.
                                          maxLength: 253
                                          type: string
                                      required:
                                      - key
                                      - name
                                      type: object
                                    password:
                                      description: Password is the agent's password
                                        there.
                                      properties:
                                        key:
                                          description: Key is the key in its data.
                                          maxLength: 253
                                          type: string
                                        name:
                                          description: Name is the Secret's name.
                                          maxLength: 253
                                          type: string
                                      required:
                                      - key
                                      - name
                                      type: object
                                    url:
                                      description: URL is its mqtt:// or mqtts://
                                        address.
                                      type: string
                                    username:
                                      description: Username is the agent's user name
                                        there.
                                      type: string
                                  required:
                                  - url
                                  type: object
                                custom:
                                  description: Custom spells out the topics of any
                                    other charger.
                                  properties:
                                    currentA:
                                      description: CurrentA is the measured current
                                        of each phase, from L1.
                                      items:
                                        description: TopicValue is a number in a topic's
                                          messages.
                                        properties:
                                          path:
                                            description: Path leads into a JSON payload,
                                              as in meter.currents.0. Without it the
                                              field is the whole payload.
                                            type: string
                                          scale:
                                            description: Scale multiplies the number
                                              into the unit that the field's name
                                              states. The default is 1.
                                            type: number
                                          topic:
                                            description: Topic is the whole topic,
                                              with no wildcard.
                                            type: string
                                        required:
                                        - topic
                                        type: object
                                      maxItems: 3
                                      type: array
                                      x-kubernetes-list-type: atomic
                                    energyKWh:
                                      description: EnergyKWh is a counter of energy,
                                        either the session's or the charger's.
                                      properties:
                                        path:
                                          description: Path leads into a JSON payload,
                                            as in meter.currents.0. Without it the
                                            field is the whole payload.
                                          type: string
                                        scale:
                                          description: Scale multiplies the number
                                            into the unit that the field's name states.
                                            The default is 1.
                                          type: number
                                        topic:
                                          description: Topic is the whole topic, with
                                            no wildcard.
                                          type: string
                                      required:
                                      - topic
                                      type: object
                                    keepAlive:
                                      description: KeepAlive is sent every 2 seconds.
                                      properties:
                                        payload:
                                          description: Payload is the message.
                                          type: string
                                        topic:
                                          description: Topic is where it goes.
                                          type: string
                                      required:
                                      - payload
                                      - topic
                                      type: object
                                    limitA:
                                      description: LimitA is where the charger reports
                                        the limit that it was given. A write counts
                                        only once it shows there.
                                      properties:
                                        path:
                                          description: Path leads into a JSON payload,
                                            as in meter.currents.0. Without it the
                                            field is the whole payload.
                                          type: string
                                        scale:
                                          description: Scale multiplies the number
                                            into the unit that the field's name states.
                                            The default is 1.
                                          type: number
                                        topic:
                                          description: Topic is the whole topic, with
                                            no wildcard.
                                          type: string
                                      required:
                                      - topic
                                      type: object
                                    plugged:
                                      description: Plugged says whether a car is there.
                                      properties:
                                        path:
                                          description: Path leads into a JSON payload,
                                            as in meter.currents.0. Without it the
                                            field is the whole payload.
                                          type: string
                                        topic:
                                          description: Topic is the whole topic, with
                                            no wildcard.
                                          type: string
                                        values:
                                          description: Values are the texts that mean
                                            yes. The default is 1 and true.
                                          items:
                                            type: string
                                          maxItems: 32
                                          type: array
                                          x-kubernetes-list-type: atomic
                                      required:
                                      - topic
                                      type: object
                                    set:
                                      description: Set is how a limit is sent.
                                      properties:
                                        payload:
                                          description: Payload is the message.
                                          type: string
                                        step:
                                          description: |-
                                            Step is for a charger that follows a schedule by itself. It is the template of one entry, with
                                            ${from} or ${fromUnix} for its start. In the payload, ${steps} stands for the entries, joined by commas.
                                          type: string
                                        stopPayload:
                                          description: StopPayload takes its place
                                            for a limit of 0.
                                          type: string
                                        topic:
                                          description: Topic is where the limit goes.
                                          type: string
                                      required:
                                      - payload
                                      - topic
                                      type: object
                                  required:
                                  - limitA
                                  - plugged
                                  - set
                                  type: object
                                everest:
                                  description: EVerest is the preset for the EVerest
                                    API, version 1.
                                  properties:
                                    evseModule:
                                      description: EVSEModule is the id of its evse_manager_consumer_API
                                        module.
                                      type: string
                                    limitsModule:
                                      description: LimitsModule is the id of its external_energy_limits_consumer_API
                                        module.
                                      type: string
                                  required:
                                  - evseModule
                                  - limitsModule
                                  type: object
                                openEVSE:
                                  description: OpenEVSE is the preset for OpenEVSE's
                                    WiFi firmware. Its limit cannot expire.
                                  properties:
                                    topic:
                                      description: Topic is the prefix of all the
                                        device's topics, as set in the device.
                                      type: string
                                  required:
                                  - topic
                                  type: object
                              type: object
                              x-kubernetes-validations:
                              - message: exactly one of the fields in [openEVSE everest
                                  custom] must be set
                                rule: (has(self.openEVSE)?1:0)+(has(self.everest)?1:0)+(has(self.custom)?1:0)
                                  == 1
                            ocpp:
                              description: OCPP makes the agent the central system
                                of an OCPP 1.6J or 2.0.1 charger, and has it drive
                                connector 1.
                              properties:
                                allowRSAKeyExchange:
                                  description: |-
                                    AllowRSAKeyExchange also serves a charger that has only the TLS_RSA_WITH_AES_*_GCM suites. They need
                                    an RSA certificate, and have no forward secrecy.
                                  type: boolean
                                allowUnauthenticated:
                                  description: AllowUnauthenticated lets in whoever
                                    knows the identity, for chargers that cannot send
                                    a password.
                                  type: boolean
                                authorize:
                                  description: |-
                                    Authorize says who may charge without a back end, or while it is down. Known means the idTags,
                                    and those that the back end last accepted. The default is Known with either, and otherwise All.
                                  enum:
                                  - All
                                  - Known
                                  - None
                                  type: string
                                backend:
                                  description: Backend is the billing system to which
                                    everything but smart charging passes.
                                  properties:
                                    allowVendorCommands:
                                      description: |-
                                        AllowVendorCommands passes its DataTransfer, and its changes to settings that OCPP does not define.
                                        On some chargers these can lift a limit.
                                      type: boolean
                                    ca:
                                      description: CA holds the authorities that sign
                                        its certificate. The default is the system's.
                                      properties:
                                        key:
                                          description: Key is the key in its data.
                                          maxLength: 253
                                          type: string
                                        name:
                                          description: Name is the Secret's name.
                                          maxLength: 253
                                          type: string
                                      required:
                                      - key
                                      - name
                                      type: object
                                    identity:
                                      description: Identity is the charger's identity
                                        there. The default is the one that it has
                                        here.
                                      maxLength: 48
                                      type: string
                                    password:
                                      description: Password is the charger's password
                                        there.
                                      properties:
                                        key:
                                          description: Key is the key in its data.
                                          maxLength: 253
                                          type: string
                                        name:
                                          description: Name is the Secret's name.
                                          maxLength: 253
                                          type: string
                                      required:
                                      - key
                                      - name
                                      type: object
                                    url:
                                      description: URL is its ws:// or wss:// address,
                                        without the identity.
                                      type: string
                                  required:
                                  - url
                                  type: object
                                clientCA:
                                  description: ClientCA holds the authorities that
                                    sign the charger's certificate, for security profile
                                    3. It needs tlsSecret.
                                  properties:
                                    key:
                                      description: Key is the key in its data.
                                      maxLength: 253
                                      type: string
                                    name:
                                      description: Name is the Secret's name.
                                      maxLength: 253
                                      type: string
                                  required:
                                  - key
                                  - name
                                  type: object
                                commonName:
                                  description: CommonName is the name in that certificate,
                                    often the serial number. The default is the identity.
                                  maxLength: 64
                                  type: string
                                idTags:
                                  description: IDTags are the cards that the rule
                                    Known always accepts.
                                  items:
                                    type: string
                                  maxItems: 1000
                                  type: array
                                  x-kubernetes-list-type: atomic
                                identity:
                                  description: Identity is the charge point's identity,
                                    and its user name. The default is the agent's
                                    name.
                                  maxLength: 48
                                  type: string
                                password:
                                  description: Password is what the charger must present.
                                    Give one of password, clientCA and allowUnauthenticated.
                                  properties:
                                    key:
                                      description: Key is the key in its data.
                                      maxLength: 253
                                      type: string
                                    name:
                                      description: Name is the Secret's name.
                                      maxLength: 253
                                      type: string
                                  required:
                                  - key
                                  - name
                                  type: object
                                port:
                                  description: Port is a port for this charger alone.
                                    The default is the site's, which chargers share.
                                  format: int32
                                  maximum: 65535
                                  minimum: 1024
                                  type: integer
                                profile:
                                  description: |-
                                    Profile is the purpose to try first. The default is ChargePointMaxProfile, and
                                    TxDefaultProfile for a charger with several connectors, which can use no other.
                                  enum:
                                  - ChargePointMaxProfile
                                  - TxDefaultProfile
                                  type: string
                                startTag:
                                  description: StartTag, if set, starts a transaction
                                    under this tag whenever a car plugs in.
                                  maxLength: 20
                                  type: string
                                tlsSecret:
                                  description: TLSSecret names a Secret with tls.crt
                                    and tls.key. With it the charger connects to wss://.
                                  type: string
                                unit:
                                  description: Unit is the unit to try first. The
                                    default is what the charger says it takes.
                                  enum:
                                  - A
                                  - W
                                  type: string
                              type: object
                            ocppConnector:
                              description: OCPPConnector has the agent drive a further
                                connector of another agent's charger.
                              properties:
                                agent:
                                  description: Agent names the agent that has the
                                    charger's ocpp block.
                                  type: string
                                connector:
                                  description: Connector is the connector's number.
                                  format: int32
                                  maximum: 16
                                  minimum: 2
                                  type: integer
                              required:
                              - agent
                              - connector
                              type: object
                          type: object
                          x-kubernetes-validations:
                          - message: exactly one of the fields in [ocpp ocppConnector
                              mqtt] must be set
                            rule: (has(self.ocpp)?1:0)+(has(self.ocppConnector)?1:0)+(has(self.mqtt)?1:0)
                              == 1
                        fallbackA:
                          description: |-
                            FallbackA is the limit to which the charger falls when its agent is gone. The default is an
                            equal part of the lowest headroom, or 0 where that is under 6 A.
                          minimum: 0
                          type: number
                        maxA:
                          description: MaxA is the current of each phase at full power,
                            in place of maxKW.
                          exclusiveMinimum: true
                          minimum: 0
                          type: number
                        maxKW:
                          description: |-
                            MaxKW is the full power that the charger takes from the site. Give this or maxA. On a live site, a power
                            within 1% of a whole current means that current: 11 kW is 16 A.
                          exclusiveMinimum: true
                          minimum: 0
                          type: number
                        neverPause:
                          description: |-
                            NeverPause keeps a car at 6 A or more until it is full, for cars that do not wake from a pause.
                            The limits of the circuits still come first.
                          type: boolean
                        offlineA:
                          description: |-
                            OfflineA is the most that the charger draws by its own setting while it has no profile, on a live site.
                            Until it has confirmed a limit it counts at this. The default is its full power.
                          minimum: 0
                          type: number
                        outOfService:
                          description: |-
                            OutOfService says that the charger is switched off and draws nothing, on a live site.
                            The others then get its part of the headroom.
                          type: boolean
                        phases:
                          description: Phases is how many phases the charger uses.
                            The default is 3.
                          format: int32
                          maximum: 3
                          minimum: 1
                          type: integer
                        session:
                          description: Session is the car to plan for, in a game with
                            a start. A charger without one decides 0.
                          properties:
                            arrival:
                              description: Arrival is when the car plugs in.
                              format: date-time
                              type: string
                            departure:
                              description: Departure is when it leaves.
                              format: date-time
                              type: string
                            energyKWh:
                              description: EnergyKWh is what it wants by then.
                              minimum: 0
                              type: number
                          required:
                          - arrival
                          - departure
                          - energyKWh
                          type: object
                        simulated:
                          description: Simulated stands in for a device, to try a
                            live site out.
                          properties:
                            car:
                              description: Car comes to it. Without one the charger
                                stays empty.
                              properties:
                                afterSeconds:
                                  description: AfterSeconds is how long after the
                                    agent starts, and after each departure, the car
                                    plugs in.
                                  format: int32
                                  minimum: 0
                                  type: integer
                                energyKWh:
                                  description: EnergyKWh is what it wants.
                                  type: number
                                phases:
                                  description: Phases is how many it uses. The default
                                    is all that the charger has.
                                  format: int32
                                  maximum: 3
                                  minimum: 1
                                  type: integer
                                stayHours:
                                  description: StayHours is how long it stays.
                                  type: number
                              required:
                              - energyKWh
                              - stayHours
                              type: object
                          type: object
                        volts:
                          description: Volts is the voltage across each phase that
                            it uses. The default is 230.
                          type: number
                        wiring:
                          description: |-
                            Wiring names the site's phase on each of the charger's terminals, as in [L2, L3, L1]. The default
                            is [L1, L2, L3]. A charger with fewer phases must state it below a circuit that has limitA.
                          items:
                            description: Phase is one of a site's three.
                            enum:
                            - L1
                            - L2
                            - L3
                            type: string
                          maxItems: 3
                          type: array
                      required:
                      - circuit
                      type: object
                      x-kubernetes-validations:
                      - message: at least one of the fields in [maxKW maxA] must be
                          set
                        rule: has(self.maxKW)||has(self.maxA)
                    external:
                      description: External marks an agent that runs outside the cluster.
                        It gets no pod; `gamenet bundle` writes its files.
                      type: boolean
                    name:
                      description: Name is a DNS label, unique in the network. It
                        becomes part of the agent's MQTT topics.
                      maxLength: 63
                      pattern: ^[a-z0-9]([-a-z0-9]*[a-z0-9])?$
                      type: string
                    participant:
                      description: Participant is the agent's part in a custom game.
                      properties:
                        constraints:
                          description: Constraints bind this agent alone.
                          items:
                            description: OwnConstraint limits coefficients · x, where
                              x is one agent's decision.
                            properties:
                              coefficients:
                                description: Coefficients has an entry for each number
                                  of the decision.
                                items:
                                  type: number
                                type: array
                              limit:
                                description: Limit is the most that coefficients ·
                                  x may be, unless relation says otherwise.
                                type: number
                              name:
                                description: Name is a DNS label. A result shows the
                                  constraint's multiplier as AGENT/NAME.
                                type: string
                              relation:
                                description: 'Relation is how coefficients · x stands
                                  to the limit: AtMost, the default, AtLeast or Equal.'
                                enum:
                                - AtMost
                                - AtLeast
                                - Equal
                                type: string
                            required:
                            - coefficients
                            - limit
                            - name
                            type: object
                          maxItems: 1000
                          type: array
                          x-kubernetes-list-map-keys:
                          - name
                          x-kubernetes-list-type: map
                        inputs:
                          additionalProperties:
                            description: |-
                              Value is a number that may be random: either normal, or drawn from a signal.
                              An absent value is 0.
                            properties:
                              mean:
                                description: Mean is the mean of a normal value. Give
                                  either this or signal.
                                type: number
                              signal:
                                description: Signal names the entry of spec.signals
                                  to draw from.
                                type: string
                              stdDev:
                                description: StdDev is the standard deviation about
                                  the mean. The default is 0.
                                minimum: 0
                                type: number
                            type: object
                          description: Inputs are this agent's alone, on top of the
                            model's.
                          type: object
                        lower:
                          description: Lower bounds each number of the decision, and
                            fixes how many there are. -1e30 is no bound.
                          items:
                            type: number
                          maxItems: 1000
                          minItems: 1
                          type: array
                        parameters:
                          description: Parameters go to this agent's program alone,
                            on top of the model's.
                          type: object
                          x-kubernetes-preserve-unknown-fields: true
                        start:
                          description: Start is the decision from which the iteration
                            begins, within the bounds. The default is the one nearest
                            to 0.
                          items:
                            type: number
                          type: array
                        upper:
                          description: Upper bounds each number of the decision. 1e30
                            is no bound.
                          items:
                            type: number
                          maxItems: 1000
                          minItems: 1
                          type: array
                        usage:
                          description: Usage is the participant's part in the shared
                            constraints.
                          items:
                            description: Usage adds coefficients · x to a shared constraint.
                            properties:
                              coefficients:
                                description: Coefficients has an entry for each number
                                  of the decision.
                                items:
                                  type: number
                                type: array
                              constraint:
                                description: Constraint names one of the model's constraints.
                                type: string
                            required:
                            - coefficients
                            - constraint
                            type: object
                          type: array
                      required:
                      - lower
                      - upper
                      type: object
                    player:
                      description: Player is the agent's part in a quadratic game.
                      properties:
                        constraints:
                          description: Constraints bind this agent alone.
                          items:
                            description: OwnConstraint limits coefficients · x, where
                              x is one agent's decision.
                            properties:
                              coefficients:
                                description: Coefficients has an entry for each number
                                  of the decision.
                                items:
                                  type: number
                                type: array
                              limit:
                                description: Limit is the most that coefficients ·
                                  x may be, unless relation says otherwise.
                                type: number
                              name:
                                description: Name is a DNS label. A result shows the
                                  constraint's multiplier as AGENT/NAME.
                                type: string
                              relation:
                                description: 'Relation is how coefficients · x stands
                                  to the limit: AtMost, the default, AtLeast or Equal.'
                                enum:
                                - AtMost
                                - AtLeast
                                - Equal
                                type: string
                            required:
                            - coefficients
                            - limit
                            - name
                            type: object
                          maxItems: 1000
                          type: array
                          x-kubernetes-list-map-keys:
                          - name
                          x-kubernetes-list-type: map
                        couplings:
                          description: Couplings say how decisions, the player's own
                            included, move its gradient.
                          items:
                            description: Coupling is one block of the game's matrix.
                            properties:
                              agent:
                                description: Agent names the agent whose decision
                                  is multiplied.
                                type: string
                              matrix:
                                description: Matrix has a row for each number of this
                                  player's decision, and a column for each of that
                                  agent's.
                                items:
                                  items:
                                    type: number
                                  type: array
                                type: array
                            required:
                            - agent
                            - matrix
                            type: object
                          minItems: 1
                          type: array
                        linear:
                          description: Linear is the constant part of the gradient,
                            a value for each number. The default is 0.
                          items:
                            description: |-
                              Value is a number that may be random: either normal, or drawn from a signal.
                              An absent value is 0.
                            properties:
                              mean:
                                description: Mean is the mean of a normal value. Give
                                  either this or signal.
                                type: number
                              signal:
                                description: Signal names the entry of spec.signals
                                  to draw from.
                                type: string
                              stdDev:
                                description: StdDev is the standard deviation about
                                  the mean. The default is 0.
                                minimum: 0
                                type: number
                            type: object
                          type: array
                        lower:
                          description: Lower bounds each number of the decision, and
                            fixes how many there are. -1e30 is no bound.
                          items:
                            type: number
                          maxItems: 1000
                          minItems: 1
                          type: array
                        start:
                          description: Start is the decision from which the iteration
                            begins, within the bounds. The default is the one nearest
                            to 0.
                          items:
                            type: number
                          type: array
                        upper:
                          description: Upper bounds each number of the decision. 1e30
                            is no bound.
                          items:
                            type: number
                          maxItems: 1000
                          minItems: 1
                          type: array
                        usage:
                          description: Usage is the player's part in the shared constraints.
                          items:
                            description: Usage adds coefficients · x to a shared constraint.
                            properties:
                              coefficients:
                                description: Coefficients has an entry for each number
                                  of the decision.
                                items:
                                  type: number
                                type: array
                              constraint:
                                description: Constraint names one of the model's constraints.
                                type: string
                            required:
                            - coefficients
                            - constraint
                            type: object
                          type: array
                      required:
                      - couplings
                      - lower
                      - upper
                      type: object
                    pod:
                      description: Pod takes the place of spec.pod for this agent,
                        field by field.
                      properties:
                        affinity:
                          description: Affinity is as in a pod. The CRD leaves its
                            many fields out, and gamenet checks their names.
                          type: object
                          x-kubernetes-preserve-unknown-fields: true
                        annotations:
                          additionalProperties:
                            type: string
                          description: Annotations go on the pods. An agent's add
                            to the network's.
                          type: object
                        hostDevices:
                          description: |-
                            HostDevices are character devices of the node, such as /dev/ttyUSB0. They
                            make the pod privileged, so the chart's agents.allowHostDevices must be set.
                          items:
                            pattern: ^/dev/.+
                            type: string
                          maxItems: 16
                          type: array
                        imagePullSecrets:
                          description: ImagePullSecrets name Secrets in the network's
                            namespace. The default is the chart's agents.imagePullSecrets.
                          items:
                            description: |-
                              LocalObjectReference contains enough information to let you locate the
                              referenced object inside the same namespace.
                            properties:
                              name:
                                default: ""
                                description: |-
                                  Name of the referent.
                                  This field is effectively required, but due to backwards compatibility is
                                  allowed to be empty. Instances of this type with an empty value here are
                                  almost certainly wrong.
                                  More info: https://kubernetes.io/docs/concepts/overview/working-with-objects/names/#names
                                type: string
                            type: object
                            x-kubernetes-map-type: atomic
                          type: array
                        labels:
                          additionalProperties:
                            type: string
                          description: Labels go on the pods. An agent's add to the
                            network's.
                          type: object
                        nodeSelector:
                          additionalProperties:
                            type: string
                          description: NodeSelector keeps pods on nodes with these
                            labels. An agent's labels add to the network's.
                          type: object
                        priorityClassName:
                          description: PriorityClassName names a PriorityClass.
                          type: string
                        resources:
                          description: Resources are the agent's requests and limits.
                            The default is the chart's agents.resources.
                          properties:
                            claims:
                              description: |-
                                Claims lists the names of resources, defined in spec.resourceClaims,
                                that are used by this container.

                                This field depends on the
                                DynamicResourceAllocation feature gate.

                                This field is immutable. It can only be set for containers.
                              items:
                                description: ResourceClaim references one entry in
                                  PodSpec.ResourceClaims.
                                properties:
                                  name:
                                    description: |-
                                      Name must match the name of one entry in pod.spec.resourceClaims of
                                      the Pod where this field is used. It makes that resource available
                                      inside a container.
                                    type: string
                                  request:
                                    description: |-
                                      Request is the name chosen for a request in the referenced claim.
                                      If empty, everything from the claim is made available, otherwise
                                      only the result of this request.
                                    type: string
                                required:
                                - name
                                type: object
                              type: array
                              x-kubernetes-list-map-keys:
                              - name
                              x-kubernetes-list-type: map
                            limits:
                              additionalProperties:
                                anyOf:
                                - type: integer
                                - type: string
                                pattern: ^(\+|-)?(([0-9]+(\.[0-9]*)?)|(\.[0-9]+))(([KMGTPE]i)|[numkMGTPE]|([eE](\+|-)?(([0-9]+(\.[0-9]*)?)|(\.[0-9]+))))?$
                                x-kubernetes-int-or-string: true
                              description: |-
                                Limits describes the maximum amount of compute resources allowed.
                                More info: https://kubernetes.io/docs/concepts/configuration/manage-resources-containers/
                              type: object
                            requests:
                              additionalProperties:
                                anyOf:
                                - type: integer
                                - type: string
                                pattern: ^(\+|-)?(([0-9]+(\.[0-9]*)?)|(\.[0-9]+))(([KMGTPE]i)|[numkMGTPE]|([eE](\+|-)?(([0-9]+(\.[0-9]*)?)|(\.[0-9]+))))?$
                                x-kubernetes-int-or-string: true
                              description: |-
                                Requests describes the minimum amount of compute resources required.
                                If Requests is omitted for a container, it defaults to Limits if that is explicitly specified,
                                otherwise to an implementation-defined value. Requests cannot exceed Limits.
                                More info: https://kubernetes.io/docs/concepts/configuration/manage-resources-containers/
                              type: object
                          type: object
                        state:
                          description: State is the volume in which an agent keeps
                            what it has learnt.
                          properties:
                            claimName:
                              description: ClaimName names a claim of your own, which
                                outlives the network. Each agent takes a folder in
                                it.
                              type: string
                            kind:
                              description: Kind is Persistent by default for a live
                                site, and wherever another field here is set. Otherwise
                                it is Ephemeral.
                              enum:
                              - Ephemeral
                              - Persistent
                              type: string
                            size:
                              anyOf:
                              - type: integer
                              - type: string
                              description: Size is the size of a new claim. The default
                                is 128Mi.
                              pattern: ^(\+|-)?(([0-9]+(\.[0-9]*)?)|(\.[0-9]+))(([KMGTPE]i)|[numkMGTPE]|([eE](\+|-)?(([0-9]+(\.[0-9]*)?)|(\.[0-9]+))))?$
                              x-kubernetes-int-or-string: true
                            storageClassName:
                              description: StorageClassName is the class of a new
                                claim. The default is the cluster's.
                              type: string
                            whenDeleted:
                              description: |-
                                WhenDeleted says what becomes of an agent's claim when the agent or its network is deleted.
                                The default is Retain on a live site, whose claims may hold records that the server has yet to get, and otherwise Delete.
                              enum:
                              - Retain
                              - Delete
                              type: string
                          type: object
                        tolerations:
                          description: Tolerations let pods onto tainted nodes.
                          items:
                            description: |-
                              The pod this Toleration is attached to tolerates any taint that matches
                              the triple <key,value,effect> using the matching operator <operator>.
                            properties:
                              effect:
                                description: |-
                                  Effect indicates the taint effect to match. Empty means match all taint effects.
                                  When specified, allowed values are NoSchedule, PreferNoSchedule and NoExecute.
                                type: string
                              key:
                                description: |-
                                  Key is the taint key that the toleration applies to. Empty means match all taint keys.
                                  If the key is empty, operator must be Exists; this combination means to match all values and all keys.
                                type: string
                              operator:
                                description: |-
                                  Operator represents a key's relationship to the value.
                                  Valid operators are Exists, Equal, Lt, and Gt. Defaults to Equal.
                                  Exists is equivalent to wildcard for value, so that a pod can
                                  tolerate all taints of a particular category.
                                  Lt and Gt perform numeric comparisons (requires feature gate TaintTolerationComparisonOperators).
                                type: string
                              tolerationSeconds:
                                description: |-
                                  TolerationSeconds represents the period of time the toleration (which must be
                                  of effect NoExecute, otherwise this field is ignored) tolerates the taint. By default,
                                  it is not set, which means tolerate the taint forever (do not evict). Zero and
                                  negative values will be treated as 0 (evict immediately) by the system.
                                format: int64
                                type: integer
                              value:
                                description: |-
                                  Value is the taint value the toleration matches to.
                                  If the operator is Exists, the value should be empty, otherwise just a regular string.
                                type: string
                            type: object
                          type: array
                      type: object
                    producer:
                      description: Producer is the agent's part in a cournot game.
                      properties:
                        offers:
                          description: Offers name the markets in which the producer
                            sells, each at most once.
                          items:
                            description: Offer sells x in [0, max] in one market,
                              at a cost of quadraticCost · x² + linearCost · x.
                            properties:
                              linearCost:
                                description: LinearCost multiplies the quantity.
                                properties:
                                  mean:
                                    description: Mean is the mean of a normal value.
                                      Give either this or signal.
                                    type: number
                                  signal:
                                    description: Signal names the entry of spec.signals
                                      to draw from.
                                    type: string
                                  stdDev:
                                    description: StdDev is the standard deviation
                                      about the mean. The default is 0.
                                    minimum: 0
                                    type: number
                                type: object
                              market:
                                description: Market names an entry of spec.cournot.markets.
                                type: string
                              max:
                                description: Max is the most that the producer can
                                  sell there.
                                minimum: 0
                                type: number
                              quadraticCost:
                                description: QuadraticCost multiplies the square of
                                  the quantity.
                                properties:
                                  mean:
                                    description: Mean is the mean of a normal value.
                                      Give either this or signal.
                                    type: number
                                  signal:
                                    description: Signal names the entry of spec.signals
                                      to draw from.
                                    type: string
                                  stdDev:
                                    description: StdDev is the standard deviation
                                      about the mean. The default is 0.
                                    minimum: 0
                                    type: number
                                type: object
                            required:
                            - market
                            - max
                            type: object
                          maxItems: 1000
                          minItems: 1
                          type: array
                      required:
                      - offers
                      type: object
                    solar:
                      description: Solar makes the agent a solar plant in a charging
                        game.
                      properties:
                        circuit:
                          description: Circuit names the circuit that it is connected
                            to.
                          type: string
                        device:
                          description: Device says how the agent of a live site reaches
                            the real plant or battery.
                          properties:
                            measureOnly:
                              description: MeasureOnly is for a solar plant that takes
                                no limit. Nothing is ever written to it.
                              type: boolean
                            mqtt:
                              description: MQTT drives it by its topics.
                              properties:
                                broker:
                                  description: Broker is where the device is. The
                                    default is the agents' own broker.
                                  properties:
                                    ca:
                                      description: CA holds the authorities that sign
                                        its certificate. The default is the system's.
                                      properties:
                                        key:
                                          description: Key is the key in its data.
                                          maxLength: 253
                                          type: string
                                        name:
                                          description: Name is the Secret's name.
                                          maxLength: 253
                                          type: string
                                      required:
                                      - key
                                      - name
                                      type: object
                                    password:
                                      description: Password is the agent's password
                                        there.
                                      properties:
                                        key:
                                          description: Key is the key in its data.
                                          maxLength: 253
                                          type: string
                                        name:
                                          description: Name is the Secret's name.
                                          maxLength: 253
                                          type: string
                                      required:
                                      - key
                                      - name
                                      type: object
                                    url:
                                      description: URL is its mqtt:// or mqtts://
                                        address.
                                      type: string
                                    username:
                                      description: Username is the agent's user name
                                        there.
                                      type: string
                                  required:
                                  - url
                                  type: object
                                chargePercent:
                                  description: ChargePercent is a battery's state
                                    of charge, from 0 to 100.
                                  properties:
                                    path:
                                      description: Path leads into a JSON payload,
                                        as in meter.currents.0. Without it the field
                                        is the whole payload.
                                      type: string
                                    scale:
                                      description: Scale multiplies the number into
                                        the unit that the field's name states. The
                                        default is 1.
                                      type: number
                                    topic:
                                      description: Topic is the whole topic, with
                                        no wildcard.
                                      type: string
                                  required:
                                  - topic
                                  type: object
                                keepAlive:
                                  description: KeepAlive is sent every 2 seconds.
                                  properties:
                                    payload:
                                      description: Payload is the message.
                                      type: string
                                    topic:
                                      description: Topic is where it goes.
                                      type: string
                                  required:
                                  - payload
                                  - topic
                                  type: object
                                outputKW:
                                  description: |-
                                    OutputKW is the measured power that it gives to the site, negative while a battery charges.
                                    It must be published at least every 4 seconds.
                                  properties:
                                    path:
                                      description: Path leads into a JSON payload,
                                        as in meter.currents.0. Without it the field
                                        is the whole payload.
                                      type: string
                                    scale:
                                      description: Scale multiplies the number into
                                        the unit that the field's name states. The
                                        default is 1.
                                      type: number
                                    topic:
                                      description: Topic is the whole topic, with
                                        no wildcard.
                                      type: string
                                  required:
                                  - topic
                                  type: object
                                set:
                                  description: |-
                                    Set is the template of a set point. In its payload ${outputKW}, ${outputW} and ${outputPercent} stand for
                                    the power to give, and ${chargeKW}, ${chargeW} and ${chargePercent} for its negative. After ${seconds},
                                    unless that is 0, a battery is to rest and a solar plant to go to ${fallbackKW}, ${fallbackW} or ${fallbackPercent}.
                                  properties:
                                    payload:
                                      description: Payload is the message.
                                      type: string
                                    topic:
                                      description: Topic is where it goes.
                                      type: string
                                  required:
                                  - payload
                                  - topic
                                  type: object
                                setPointKW:
                                  description: |-
                                    SetPointKW is where the device reports the set point that it was given, with the sign of outputKW.
                                    A write counts only once it shows there.
                                  properties:
                                    path:
                                      description: Path leads into a JSON payload,
                                        as in meter.currents.0. Without it the field
                                        is the whole payload.
                                      type: string
                                    scale:
                                      description: Scale multiplies the number into
                                        the unit that the field's name states. The
                                        default is 1.
                                      type: number
                                    topic:
                                      description: Topic is the whole topic, with
                                        no wildcard.
                                      type: string
                                  required:
                                  - topic
                                  type: object
                              required:
                              - outputKW
                              type: object
                            reverts:
                              description: |-
                                Reverts says that the device's own timer ends a set point. Set it only once `gamenet probe` has seen
                                that. Without it, the site allows for a set point that lasts for ever.
                              type: boolean
                            sunSpec:
                              description: SunSpec drives it over Modbus TCP, by the
                                SunSpec models that it lists.
                              properties:
                                address:
                                  description: Address is HOST or HOST:PORT. The default
                                    port is 502.
                                  type: string
                                unitID:
                                  description: UnitID is the inverter's Modbus address.
                                    The default is 1.
                                  format: int32
                                  maximum: 255
                                  minimum: 0
                                  type: integer
                              required:
                              - address
                              type: object
                          type: object
                          x-kubernetes-validations:
                          - message: exactly one of the fields in [sunSpec mqtt] must
                              be set
                            rule: (has(self.sunSpec)?1:0)+(has(self.mqtt)?1:0) ==
                              1
                        maxKW:
                          description: MaxKW is its full power on the site's side.
                            A battery has it in both directions.
                          exclusiveMinimum: true
                          minimum: 0
                          type: number
                        output:
                          description: |-
                            Output is what the plant could give, in kW. A game with a start needs it, and so does a replay.
                            Without it, a live agent forecasts from what it has measured.
                          properties:
                            mean:
                              description: Mean is the mean of a normal value. Give
                                either this or signal.
                              type: number
                            signal:
                              description: Signal names the entry of spec.signals
                                to draw from.
                              type: string
                            stdDev:
                              description: StdDev is the standard deviation about
                                the mean. The default is 0.
                              minimum: 0
                              type: number
                          type: object
                        volts:
                          description: Volts is the voltage across each phase that
                            it uses. The default is 230.
                          type: number
                        wiring:
                          description: Wiring names the phases over which it spreads
                            its power evenly. The default is [L1, L2, L3].
                          items:
                            description: Phase is one of a site's three.
                            enum:
                            - L1
                            - L2
                            - L3
                            type: string
                          maxItems: 3
                          type: array
                      required:
                      - circuit
                      - maxKW
                      type: object
                  required:
                  - name
                  type: object
                  x-kubernetes-validations:
                  - message: an external agent has no pod
                    rule: '!has(self.pod) || !has(self.external) || !self.external'
                  - message: at most one of the fields in [charger solar battery]
                      may be set
                    rule: (has(self.charger)?1:0)+(has(self.solar)?1:0)+(has(self.battery)?1:0)
                      <= 1
                maxItems: 10000
                minItems: 1
                type: array
                x-kubernetes-list-map-keys:
                - name
                x-kubernetes-list-type: map
              charging:
                description: Charging is the model of electric-vehicle chargers behind
                  a tree of circuits.
                properties:
                  circuits:
                    description: Circuits form a tree, whose root is the site's connection.
                    items:
                      description: Circuit limits all the chargers below it.
                      properties:
                        baseLoad:
                          description: BaseLoad is the circuit's load other than its
                            agents, in kW.
                          properties:
                            mean:
                              description: Mean is the mean of a normal value. Give
                                either this or signal.
                              type: number
                            signal:
                              description: Signal names the entry of spec.signals
                                to draw from.
                              type: string
                            stdDev:
                              description: StdDev is the standard deviation about
                                the mean. The default is 0.
                              minimum: 0
                              type: number
                          type: object
                        exportLimitKW:
                          description: ExportLimitKW is the most that may flow outwards
                            through the circuit.
                          minimum: 0
                          type: number
                        limitA:
                          description: |-
                            LimitA is the most that each phase may carry, other load included, on a live site.
                            A circuit needs this, limitKW or both.
                          minimum: 0
                          type: number
                        limitKW:
                          description: LimitKW is the most that the circuit may carry,
                            other load included.
                          minimum: 0
                          type: number
                        meter:
                          description: Meter measures the circuit, on a live site.
                          properties:
                            measures:
                              description: Measures says whether the readings include
                                the chargers.
                              enum:
                              - Total
                              - OtherLoad
                              type: string
                            modbus:
                              description: Modbus reads the meter over Modbus TCP.
                              properties:
                                address:
                                  description: Address is HOST or HOST:PORT. The default
                                    port is 502.
                                  type: string
                                preset:
                                  description: Preset names the meter's register map.
                                  enum:
                                  - EastronSDM630
                                  - JanitzaUMG96
                                  - ShellyPro3EM
                                  type: string
                                registers:
                                  description: Registers is the map of any other meter.
                                  properties:
                                    currentA:
                                      description: CurrentA is the current of L1,
                                        L2 and L3, or of L1 alone on a single-phase
                                        supply.
                                      items:
                                        description: Register is one number in a meter.
                                        properties:
                                          address:
                                            description: 'Address is as sent on the
                                              wire, from 0: what a manual calls 30001
                                              or 40001 is 0.'
                                            format: int32
                                            maximum: 65535
                                            minimum: 0
                                            type: integer
                                          scale:
                                            description: Scale multiplies the number
                                              into the unit that the field's name
                                              states. The default is 1.
                                            type: number
                                          type:
                                            description: Type is how the number is
                                              stored.
                                            enum:
                                            - Float32
                                            - Int16
                                            - Uint16
                                            - Int32
                                            - Uint32
                                            type: string
                                        required:
                                        - address
                                        - type
                                        type: object
                                      maxItems: 3
                                      type: array
                                      x-kubernetes-list-type: atomic
                                    lowWordFirst:
                                      description: LowWordFirst is for meters that
                                        put the less significant half of a 32-bit
                                        number first.
                                      type: boolean
                                    phasePowerKW:
                                      description: PhasePowerKW is the active power
                                        of the same phases. It tells export from import
                                        where currents have no sign.
                                      items:
                                        description: Register is one number in a meter.
                                        properties:
                                          address:
                                            description: 'Address is as sent on the
                                              wire, from 0: what a manual calls 30001
                                              or 40001 is 0.'
                                            format: int32
                                            maximum: 65535
                                            minimum: 0
                                            type: integer
                                          scale:
                                            description: Scale multiplies the number
                                              into the unit that the field's name
                                              states. The default is 1.
                                            type: number
                                          type:
                                            description: Type is how the number is
                                              stored.
                                            enum:
                                            - Float32
                                            - Int16
                                            - Uint16
                                            - Int32
                                            - Uint32
                                            type: string
                                        required:
                                        - address
                                        - type
                                        type: object
                                      maxItems: 3
                                      type: array
                                      x-kubernetes-list-type: atomic
                                    powerKW:
                                      description: PowerKW is the active power of
                                        all phases together.
                                      properties:
                                        address:
                                          description: 'Address is as sent on the
                                            wire, from 0: what a manual calls 30001
                                            or 40001 is 0.'
                                          format: int32
                                          maximum: 65535
                                          minimum: 0
                                          type: integer
                                        scale:
                                          description: Scale multiplies the number
                                            into the unit that the field's name states.
                                            The default is 1.
                                          type: number
                                        type:
                                          description: Type is how the number is stored.
                                          enum:
                                          - Float32
                                          - Int16
                                          - Uint16
                                          - Int32
                                          - Uint32
                                          type: string
                                      required:
                                      - address
                                      - type
                                      type: object
                                    table:
                                      description: Table holds all the registers.
                                      enum:
                                      - Input
                                      - Holding
                                      type: string
                                  required:
                                  - table
                                  type: object
                                unitID:
                                  description: UnitID is the meter's Modbus address.
                                    The default is 1.
                                  format: int32
                                  maximum: 255
                                  minimum: 0
                                  type: integer
                              required:
                              - address
                              type: object
                              x-kubernetes-validations:
                              - message: exactly one of the fields in [preset registers]
                                  must be set
                                rule: (has(self.preset)?1:0)+(has(self.registers)?1:0)
                                  == 1
                            mqtt:
                              description: MQTT takes the meter's readings from topics.
                              properties:
                                broker:
                                  description: Broker is where the meter is. The default
                                    is the agents' own broker.
                                  properties:
                                    ca:
                                      description: CA holds the authorities that sign
                                        its certificate. The default is the system's.
                                      properties:
                                        key:
                                          description: Key is the key in its data.
                                          maxLength: 253
                                          type: string
                                        name:
                                          description: Name is the Secret's name.
                                          maxLength: 253
                                          type: string
                                      required:
                                      - key
                                      - name
                                      type: object
                                    password:
                                      description: Password is the agent's password
                                        there.
                                      properties:
                                        key:
                                          description: Key is the key in its data.
                                          maxLength: 253
                                          type: string
                                        name:
                                          description: Name is the Secret's name.
                                          maxLength: 253
                                          type: string
                                      required:
                                      - key
                                      - name
                                      type: object
                                    url:
                                      description: URL is its mqtt:// or mqtts://
                                        address.
                                      type: string
                                    username:
                                      description: Username is the agent's user name
                                        there.
                                      type: string
                                  required:
                                  - url
                                  type: object
                                custom:
                                  description: Custom spells out the topics of any
                                    other meter.
                                  properties:
                                    currentA:
                                      description: CurrentA is the current of L1,
                                        L2 and L3, or of L1 alone on a single-phase
                                        supply.
                                      items:
                                        description: TopicValue is a number in a topic's
                                          messages.
                                        properties:
                                          path:
                                            description: Path leads into a JSON payload,
                                              as in meter.currents.0. Without it the
                                              field is the whole payload.
                                            type: string
                                          scale:
                                            description: Scale multiplies the number
                                              into the unit that the field's name
                                              states. The default is 1.
                                            type: number
                                          topic:
                                            description: Topic is the whole topic,
                                              with no wildcard.
                                            type: string
                                        required:
                                        - topic
                                        type: object
                                      maxItems: 3
                                      type: array
                                      x-kubernetes-list-type: atomic
                                    phasePowerKW:
                                      description: PhasePowerKW is the active power
                                        of the same phases. It tells export from import
                                        where currents have no sign.
                                      items:
                                        description: TopicValue is a number in a topic's
                                          messages.
                                        properties:
                                          path:
                                            description: Path leads into a JSON payload,
                                              as in meter.currents.0. Without it the
                                              field is the whole payload.
                                            type: string
                                          scale:
                                            description: Scale multiplies the number
                                              into the unit that the field's name
                                              states. The default is 1.
                                            type: number
                                          topic:
                                            description: Topic is the whole topic,
                                              with no wildcard.
                                            type: string
                                        required:
                                        - topic
                                        type: object
                                      maxItems: 3
                                      type: array
                                      x-kubernetes-list-type: atomic
                                    powerKW:
                                      description: PowerKW is the active power of
                                        all phases together.
                                      properties:
                                        path:
                                          description: Path leads into a JSON payload,
                                            as in meter.currents.0. Without it the
                                            field is the whole payload.
                                          type: string
                                        scale:
                                          description: Scale multiplies the number
                                            into the unit that the field's name states.
                                            The default is 1.
                                          type: number
                                        topic:
                                          description: Topic is the whole topic, with
                                            no wildcard.
                                          type: string
                                      required:
                                      - topic
                                      type: object
                                    time:
                                      description: Time is when the meter measured,
                                        in RFC 3339 or Unix seconds. With it, a repeated
                                        reading is ignored.
                                      properties:
                                        path:
                                          description: Path leads into a JSON payload,
                                            as in meter.currents.0. Without it the
                                            field is the whole payload.
                                          type: string
                                        topic:
                                          description: Topic is the whole topic, with
                                            no wildcard.
                                          type: string
                                      required:
                                      - topic
                                      type: object
                                  type: object
                                shellyPro3EM:
                                  description: ShellyPro3EM is the preset for that
                                    meter's generic status updates.
                                  properties:
                                    topic:
                                      description: Topic is the prefix of all the
                                        device's topics, as set in the device.
                                      type: string
                                  required:
                                  - topic
                                  type: object
                              type: object
                              x-kubernetes-validations:
                              - message: exactly one of the fields in [shellyPro3EM
                                  custom] must be set
                                rule: (has(self.shellyPro3EM)?1:0)+(has(self.custom)?1:0)
                                  == 1
                            readBy:
                              description: ReadBy names the agent that reads the meter,
                                and then its standby. The default is the first two
                                below the circuit.
                              items:
                                type: string
                              maxItems: 2
                              type: array
                              x-kubernetes-list-type: atomic
                          required:
                          - measures
                          type: object
                          x-kubernetes-validations:
                          - message: exactly one of the fields in [modbus mqtt] must
                              be set
                            rule: (has(self.modbus)?1:0)+(has(self.mqtt)?1:0) == 1
                        name:
                          description: Name is a DNS label by which chargers and other
                            circuits refer to the circuit.
                          type: string
                        parent:
                          description: Parent names the circuit that feeds this one.
                            Only the root has none.
                          type: string
                        risk:
                          description: |-
                            Risk is the share of the base load's scenarios that may lie above the planned load. The default is 0.05.
                            A normal value counts at its mean.
                          exclusiveMaximum: true
                          maximum: 1
                          minimum: 0
                          type: number
                        worstLoadA:
                          description: |-
                            WorstLoadA is the same for each phase. With a meter, the default is all of limitA. A circuit
                            that has limitA, other load and no meter must state it.
                          minimum: 0
                          type: number
                        worstLoadKW:
                          description: |-
                            WorstLoadKW is the most other load that the circuit can ever have. A live site assumes it where
                            there is no meter, or the meter is silent. The default is a baseLoad that is constant; with any
                            other baseLoad, or a meter, it is all of limitKW; and with neither, the sum of the circuits below.
                          minimum: 0
                          type: number
                      required:
                      - name
                      type: object
                      x-kubernetes-validations:
                      - message: a circuit needs limitKW, limitA or both
                        rule: has(self.limitKW) || has(self.limitA)
                    maxItems: 2000
                    minItems: 1
                    type: array
                    x-kubernetes-list-map-keys:
                    - name
                    x-kubernetes-list-type: map
                  congestionPrice:
                    description: |-
                      CongestionPrice is added to a kWh when the root circuit is full, and in proportion below that.
                      The default scales with the price.
                    type: number
                  defaultSession:
                    description: DefaultSession is what a car is taken to want where
                      nothing else tells, on a live site.
                    properties:
                      energyKWh:
                        description: EnergyKWh is what a car wants. The default is
                          20.
                        type: number
                      stayHours:
                        description: StayHours is how long it stays. The default is
                          6.
                        type: number
                    type: object
                  demandCharge:
                    description: DemandCharge is a price on the site's peak.
                    properties:
                      period:
                        description: Period is the span after which the peak starts
                          again from 0. The default is Month.
                        enum:
                        - Month
                        - Year
                        type: string
                      pricePerKW:
                        description: PricePerKW is the price of each kW of that peak,
                          for one period.
                        minimum: 0
                        type: number
                      targetKW:
                        description: TargetKW is a peak that the owner expects to
                          pay for anyway. Plans use that much freely.
                        minimum: 0
                        type: number
                    required:
                    - pricePerKW
                    type: object
                  exportPrice:
                    description: ExportPrice is what a kWh earns that leaves the site.
                      Without it, export earns nothing.
                    properties:
                      mean:
                        description: Mean is the mean of a normal value. Give either
                          this or signal.
                        type: number
                      signal:
                        description: Signal names the entry of spec.signals to draw
                          from.
                        type: string
                      stdDev:
                        description: StdDev is the standard deviation about the mean.
                          The default is 0.
                        minimum: 0
                        type: number
                    type: object
                  gridCap:
                    description: GridCap lets the grid operator cap all chargers together,
                      on a live site.
                    properties:
                      contact:
                        description: Contact is the relay of the grid operator's control
                          box.
                        properties:
                          capsWhen:
                            description: CapsWhen is the state that means a cap. The
                              default is Closed.
                            enum:
                            - Closed
                            - Open
                            type: string
                          modbus:
                            description: Modbus reads the contact over Modbus TCP,
                              once a second.
                            properties:
                              address:
                                description: Address is HOST or HOST:PORT. The default
                                  port is 502.
                                type: string
                              input:
                                description: 'Input is its address as sent on the
                                  wire, from 0: what a manual calls 10001 is 0. The
                                  default is 0.'
                                format: int32
                                maximum: 65535
                                minimum: 0
                                type: integer
                              table:
                                description: Table holds the input. The default is
                                  DiscreteInput.
                                enum:
                                - DiscreteInput
                                - Coil
                                - Input
                                - Holding
                                type: string
                              unitID:
                                description: UnitID is the device's Modbus address.
                                  The default is 1.
                                format: int32
                                maximum: 255
                                minimum: 0
                                type: integer
                            required:
                            - address
                            type: object
                          mqtt:
                            description: MQTT takes the contact's state from a topic,
                              on which it must be repeated within the timeout.
                            properties:
                              broker:
                                description: Broker is where the contact is. The default
                                  is the agents' own broker.
                                properties:
                                  ca:
                                    description: CA holds the authorities that sign
                                      its certificate. The default is the system's.
                                    properties:
                                      key:
                                        description: Key is the key in its data.
                                        maxLength: 253
                                        type: string
                                      name:
                                        description: Name is the Secret's name.
                                        maxLength: 253
                                        type: string
                                    required:
                                    - key
                                    - name
                                    type: object
                                  password:
                                    description: Password is the agent's password
                                      there.
                                    properties:
                                      key:
                                        description: Key is the key in its data.
                                        maxLength: 253
                                        type: string
                                      name:
                                        description: Name is the Secret's name.
                                        maxLength: 253
                                        type: string
                                    required:
                                    - key
                                    - name
                                    type: object
                                  url:
                                    description: URL is its mqtt:// or mqtts:// address.
                                    type: string
                                  username:
                                    description: Username is the agent's user name
                                      there.
                                    type: string
                                required:
                                - url
                                type: object
                              closed:
                                description: Closed are the texts that mean closed,
                                  in any case. The default is 1, true, on and closed.
                                items:
                                  type: string
                                maxItems: 32
                                type: array
                                x-kubernetes-list-type: atomic
                              open:
                                description: Open are the texts that mean open. The
                                  default is 0, false, off and open.
                                items:
                                  type: string
                                maxItems: 32
                                type: array
                                x-kubernetes-list-type: atomic
                              path:
                                description: Path leads into a JSON payload, as in
                                  meter.currents.0. Without it the field is the whole
                                  payload.
                                type: string
                              topic:
                                description: Topic is the whole topic, with no wildcard.
                                type: string
                            required:
                            - topic
                            type: object
                          readBy:
                            description: ReadBy names the agents that read the contact.
                              The default is the first two.
                            items:
                              type: string
                            maxItems: 2
                            type: array
                            x-kubernetes-list-type: atomic
                          timeoutSeconds:
                            description: TimeoutSeconds is how long a reading counts.
                              The default is 120.
                            format: int32
                            maximum: 3600
                            minimum: 15
                            type: integer
                        type: object
                        x-kubernetes-validations:
                        - message: exactly one of the fields in [modbus mqtt] must
                            be set
                          rule: (has(self.modbus)?1:0)+(has(self.mqtt)?1:0) == 1
                      lowestKW:
                        description: |-
                          LowestKW is the lowest cap that can come. Fallbacks fit it, and it is assumed until a cap has been set or lifted.
                          It is required without a contact. With one it is the contact's cap, and the default is the minimum of §14a EnWG.
                        minimum: 0
                        type: number
                    type: object
                  history:
                    description: History tells each agent of a live site what cars
                      to expect, until it has seen some itself.
                    properties:
                      configMap:
                        description: ConfigMap names a ConfigMap in the GameNetwork's
                          namespace that holds the file.
                        type: string
                      path:
                        description: Path is absolute, or relative to the manifest's
                          folder. With configMap it is a key of that ConfigMap.
                        minLength: 1
                        type: string
                    required:
                    - path
                    type: object
                  ocpp:
                    description: OCPP is the address that OCPP chargers share, and
                      their defaults, on a live site.
                    properties:
                      allowRSAKeyExchange:
                        description: AllowRSAKeyExchange also serves chargers that
                          have only the TLS_RSA_WITH_AES_*_GCM suites.
                        type: boolean
                      allowUnauthenticated:
                        description: AllowUnauthenticated lets in whoever knows an
                          identity.
                        type: boolean
                      authorize:
                        description: Authorize says who may charge without a back
                          end, or while it is down.
                        enum:
                        - All
                        - Known
                        - None
                        type: string
                      backend:
                        description: 'Backend is the billing system of each charger
                          that names none. It may have no identity: each charger keeps
                          its own.'
                        properties:
                          allowVendorCommands:
                            description: |-
                              AllowVendorCommands passes its DataTransfer, and its changes to settings that OCPP does not define.
                              On some chargers these can lift a limit.
                            type: boolean
                          ca:
                            description: CA holds the authorities that sign its certificate.
                              The default is the system's.
                            properties:
                              key:
                                description: Key is the key in its data.
                                maxLength: 253
                                type: string
                              name:
                                description: Name is the Secret's name.
                                maxLength: 253
                                type: string
                            required:
                            - key
                            - name
                            type: object
                          identity:
                            description: Identity is the charger's identity there.
                              The default is the one that it has here.
                            maxLength: 48
                            type: string
                          password:
                            description: Password is the charger's password there.
                            properties:
                              key:
                                description: Key is the key in its data.
                                maxLength: 253
                                type: string
                              name:
                                description: Name is the Secret's name.
                                maxLength: 253
                                type: string
                            required:
                            - key
                            - name
                            type: object
                          url:
                            description: URL is its ws:// or wss:// address, without
                              the identity.
                            type: string
                        required:
                        - url
                        type: object
                      clientCA:
                        description: ClientCA holds the authorities that sign the
                          chargers' certificates. It needs tlsSecret.
                        properties:
                          key:
                            description: Key is the key in its data.
                            maxLength: 253
                            type: string
                          name:
                            description: Name is the Secret's name.
                            maxLength: 253
                            type: string
                        required:
                        - key
                        - name
                        type: object
                      idTags:
                        description: IDTags are the cards that the rule Known accepts
                          at each charger that lists none of its own.
                        items:
                          type: string
                        maxItems: 1000
                        type: array
                        x-kubernetes-list-type: atomic
                      password:
                        description: Password is one password for all chargers, so
                          that any of them can pose as another.
                        properties:
                          key:
                            description: Key is the key in its data.
                            maxLength: 253
                            type: string
                          name:
                            description: Name is the Secret's name.
                            maxLength: 253
                            type: string
                        required:
                        - key
                        - name
                        type: object
                      passwordSecret:
                        description: |-
                          PasswordSecret names a Secret that holds each charger's password under its agent's name.
                          Give at most one of passwordSecret, password, clientCA and allowUnauthenticated.
                        type: string
                      port:
                        description: Port is where each charger with no port of its
                          own connects, at ws://HOST:PORT/IDENTITY.
                        format: int32
                        maximum: 65535
                        minimum: 1024
                        type: integer
                      profile:
                        description: Profile is the purpose to try first.
                        enum:
                        - ChargePointMaxProfile
                        - TxDefaultProfile
                        type: string
                      startTag:
                        description: StartTag, if set, starts a transaction under
                          this tag whenever a car plugs in.
                        maxLength: 20
                        type: string
                      tlsSecret:
                        description: TLSSecret names a Secret with tls.crt and tls.key.
                          With it the chargers connect to wss://.
                        type: string
                      unit:
                        description: Unit is the unit to try first.
                        enum:
                        - A
                        - W
                        type: string
                    type: object
                  price:
                    description: Price is the price of a kWh.
                    properties:
                      mean:
                        description: Mean is the mean of a normal value. Give either
                          this or signal.
                        type: number
                      signal:
                        description: Signal names the entry of spec.signals to draw
                          from.
                        type: string
                      stdDev:
                        description: StdDev is the standard deviation about the mean.
                          The default is 0.
                        minimum: 0
                        type: number
                    type: object
                  rules:
                    description: Rules say how cars are charged where no request does,
                      on a live site.
                    items:
                      description: |-
                        Rule holds for every stay at a bay, or with a card, or both, or with neither on the whole site.
                        Rules merge field by field: a card's beats a bay's, which beats the site's. A request beats them all.
                      properties:
                        atOnce:
                          description: AtOnce charges as an equal split of the circuits
                            would, whatever the price.
                          type: boolean
                        bay:
                          description: Bay names the agent whose charger the rule
                            is for.
                          maxLength: 63
                          type: string
                        card:
                          description: Card is the idTag that starts the session,
                            in any case.
                          maxLength: 255
                          type: string
                        energyKWh:
                          description: EnergyKWh is what the car wants. Charging stops
                            there.
                          minimum: 0
                          type: number
                        firm:
                          description: Firm makes a promise of energyKWh and leaves,
                            and needs both.
                          type: boolean
                        firstKWh:
                          description: FirstKWh does so for the first kWh of each
                            stay.
                          minimum: 0
                          type: number
                        leaves:
                          description: 'Leaves says when the car leaves: at the first
                            of these times, if that is within 24 hours of its arrival.'
                          items:
                            description: Leaving is a time at which cars leave.
                            properties:
                              at:
                                description: At is a time on the site's clock, such
                                  as 05:30.
                                type: string
                              days:
                                description: Days are those on which it holds. The
                                  default is all.
                                items:
                                  description: Weekday is a day of the week.
                                  enum:
                                  - Mon
                                  - Tue
                                  - Wed
                                  - Thu
                                  - Fri
                                  - Sat
                                  - Sun
                                  type: string
                                maxItems: 7
                                type: array
                            required:
                            - at
                            type: object
                          maxItems: 14
                          type: array
                        priority:
                          description: Priority is Normal by default.
                          enum:
                          - Low
                          - Normal
                          - High
                          type: string
                        surplusOnly:
                          description: SurplusOnly charges only with power that the
                            site would otherwise export, after any firstKWh. A firm
                            promise comes first.
                          type: boolean
                      type: object
                    maxItems: 1000
                    type: array
                  shortfallPrice:
                    description: |-
                      ShortfallPrice is the cost of the first kWh that a car leaves without; further ones cost more.
                      The default scales with the price.
                    type: number
                  slotMinutes:
                    description: SlotMinutes is the length of a slot. The default
                      is 15.
                    format: int32
                    maximum: 1440
                    minimum: 1
                    type: integer
                  slots:
                    description: Slots is the length of the horizon. The default is
                      96.
                    format: int32
                    maximum: 672
                    minimum: 1
                    type: integer
                  smoothingPrice:
                    description: |-
                      SmoothingPrice is added to the last kWh of a charger at full power, which spreads charging out.
                      The default scales with the price.
                    type: number
                  start:
                    description: Start is the beginning of the first slot. Without
                      it the site is live, and the horizon rolls with the clock.
                    format: date-time
                    type: string
                  switching:
                    description: Switching spares cars and chargers frequent changes,
                      on a live site.
                    properties:
                      deadBandA:
                        description: DeadBandA is the least change in a limit that
                          is written. The default is 1.
                        minimum: 0
                        type: number
                      minOffMinutes:
                        description: MinOffMinutes is how long a pause lasts. The
                          default is 2.
                        minimum: 0
                        type: number
                      minOnMinutes:
                        description: MinOnMinutes is how long a car charges once it
                          has started. The default is 5.
                        minimum: 0
                        type: number
                    type: object
                  timeZone:
                    description: TimeZone is the IANA zone of the site's clock. The
                      default is UTC.
                    type: string
                  waitingPrice:
                    description: |-
                      WaitingPrice is the cost of a kWh that a car misses because it leaves while it waits, on a live site.
                      With a higher one, cars of unknown departure charge sooner and save less. The default scales with the price.
                    exclusiveMinimum: true
                    minimum: 0
                    type: number
                required:
                - circuits
                type: object
              clients:
                description: Clients are the people, programs and devices, other than
                  agents, that use the broker.
                items:
                  description: Client is a person, program or device, other than an
                    agent, that uses the broker.
                  properties:
                    charger:
                      description: Charger names the agent whose MQTT charger this
                        client is. It may use that charger's topics.
                      type: string
                    contact:
                      description: Contact lets this client publish the topic of the
                        grid operator's MQTT contact.
                      type: boolean
                    inverter:
                      description: Inverter names the agent whose MQTT solar plant
                        or battery this client is. It may use that device's topics.
                      type: string
                    meter:
                      description: Meter names the circuit whose MQTT meter this client
                        is. It may publish that meter's topics.
                      type: string
                    name:
                      description: Name is a DNS label that no agent has. The client's
                        identity is made from it as an agent's is.
                      maxLength: 63
                      pattern: ^[a-z0-9]([-a-z0-9]*[a-z0-9])?$
                      type: string
                    password:
                      description: Password lets the client in without a certificate,
                        at the password listener of the chart's broker.
                      properties:
                        key:
                          description: Key is the key in its data.
                          maxLength: 253
                          type: string
                        name:
                          description: Name is the Secret's name.
                          maxLength: 253
                          type: string
                      required:
                      - key
                      - name
                      type: object
                    roles:
                      description: Roles are what the client may do.
                      items:
                        description: Role is something that a client may do.
                        enum:
                        - Viewer
                        - Driver
                        - GridOperator
                        - Server
                        - ChargerOperator
                        type: string
                      maxItems: 5
                      type: array
                      x-kubernetes-list-type: set
                    signal:
                      description: Signal names the MQTT signal that this client may
                        publish.
                      type: string
                  required:
                  - name
                  type: object
                maxItems: 1000
                type: array
                x-kubernetes-list-map-keys:
                - name
                x-kubernetes-list-type: map
              cournot:
                description: Cournot is the model of producers who sell into markets
                  of limited capacity.
                properties:
                  markets:
                    description: Markets are where the producers sell.
                    items:
                      description: Market pays intercept − slope · total for each
                        unit, where total is all that is sold there.
                      properties:
                        capacity:
                          description: Capacity is the most that the market takes
                            in all.
                          minimum: 0
                          type: number
                        intercept:
                          description: Intercept is the price when nothing is sold.
                          properties:
                            mean:
                              description: Mean is the mean of a normal value. Give
                                either this or signal.
                              type: number
                            signal:
                              description: Signal names the entry of spec.signals
                                to draw from.
                              type: string
                            stdDev:
                              description: StdDev is the standard deviation about
                                the mean. The default is 0.
                              minimum: 0
                              type: number
                          type: object
                        name:
                          description: Name is a DNS label by which offers refer to
                            the market.
                          type: string
                        slope:
                          description: Slope is the fall in price for each unit sold.
                          minimum: 0
                          type: number
                      required:
                      - capacity
                      - name
                      - slope
                      type: object
                    maxItems: 1000
                    minItems: 1
                    type: array
                    x-kubernetes-list-map-keys:
                    - name
                    x-kubernetes-list-type: map
                required:
                - markets
                type: object
              custom:
                description: Custom is a model of your own.
                properties:
                  aggregative:
                    description: Aggregative says that costs depend on the others
                      only through the sum of all decisions, which then have one size.
                    type: boolean
                  constraints:
                    description: Constraints bind the participants together.
                    items:
                      description: Constraint limits the sum of all agents' usage.
                      properties:
                        limit:
                          description: Limit is the most that the usage may sum to,
                            unless relation says otherwise.
                          type: number
                        name:
                          description: Name is a DNS label by which usage refers to
                            the constraint.
                          type: string
                        relation:
                          description: 'Relation is how the usage stands to the limit:
                            AtMost, the default, AtLeast or Equal.'
                          enum:
                          - AtMost
                          - AtLeast
                          - Equal
                          type: string
                      required:
                      - limit
                      - name
                      type: object
                    maxItems: 1000
                    type: array
                    x-kubernetes-list-map-keys:
                    - name
                    x-kubernetes-list-type: map
                  image:
                    description: Image holds that program as its entry point.
                    minLength: 1
                    type: string
                  inputs:
                    additionalProperties:
                      description: |-
                        Value is a number that may be random: either normal, or drawn from a signal.
                        An absent value is 0.
                      properties:
                        mean:
                          description: Mean is the mean of a normal value. Give either
                            this or signal.
                          type: number
                        signal:
                          description: Signal names the entry of spec.signals to draw
                            from.
                          type: string
                        stdDev:
                          description: StdDev is the standard deviation about the
                            mean. The default is 0.
                          minimum: 0
                          type: number
                      type: object
                    description: Inputs are named random values that every agent's
                      program can draw from.
                    type: object
                  lipschitz:
                    description: Lipschitz bounds how fast any agent's gradient changes
                      with the decisions. The step sizes follow from it.
                    exclusiveMinimum: true
                    minimum: 0
                    type: number
                  monotonicity:
                    description: |-
                      Monotonicity is a lower bound on the game's strong monotonicity. Give it where it is far below
                      lipschitz, so that the agents do not take slow progress for convergence. Give 0 for a game that is
                      monotone, but not strongly.
                    type: number
                  parameters:
                    description: Parameters go to every agent's program.
                    type: object
                    x-kubernetes-preserve-unknown-fields: true
                required:
                - image
                - lipschitz
                type: object
              pod:
                description: Pod says how every agent runs in a cluster.
                properties:
                  affinity:
                    description: Affinity is as in a pod. The CRD leaves its many
                      fields out, and gamenet checks their names.
                    type: object
                    x-kubernetes-preserve-unknown-fields: true
                  annotations:
                    additionalProperties:
                      type: string
                    description: Annotations go on the pods. An agent's add to the
                      network's.
                    type: object
                  hostDevices:
                    description: |-
                      HostDevices are character devices of the node, such as /dev/ttyUSB0. They
                      make the pod privileged, so the chart's agents.allowHostDevices must be set.
                    items:
                      pattern: ^/dev/.+
                      type: string
                    maxItems: 16
                    type: array
                  imagePullSecrets:
                    description: ImagePullSecrets name Secrets in the network's namespace.
                      The default is the chart's agents.imagePullSecrets.
                    items:
                      description: |-
                        LocalObjectReference contains enough information to let you locate the
                        referenced object inside the same namespace.
                      properties:
                        name:
                          default: ""
                          description: |-
                            Name of the referent.
                            This field is effectively required, but due to backwards compatibility is
                            allowed to be empty. Instances of this type with an empty value here are
                            almost certainly wrong.
                            More info: https://kubernetes.io/docs/concepts/overview/working-with-objects/names/#names
                          type: string
                      type: object
                      x-kubernetes-map-type: atomic
                    type: array
                  labels:
                    additionalProperties:
                      type: string
                    description: Labels go on the pods. An agent's add to the network's.
                    type: object
                  nodeSelector:
                    additionalProperties:
                      type: string
                    description: NodeSelector keeps pods on nodes with these labels.
                      An agent's labels add to the network's.
                    type: object
                  priorityClassName:
                    description: PriorityClassName names a PriorityClass.
                    type: string
                  resources:
                    description: Resources are the agent's requests and limits. The
                      default is the chart's agents.resources.
                    properties:
                      claims:
                        description: |-
                          Claims lists the names of resources, defined in spec.resourceClaims,
                          that are used by this container.

                          This field depends on the
                          DynamicResourceAllocation feature gate.

                          This field is immutable. It can only be set for containers.
                        items:
                          description: ResourceClaim references one entry in PodSpec.ResourceClaims.
                          properties:
                            name:
                              description: |-
                                Name must match the name of one entry in pod.spec.resourceClaims of
                                the Pod where this field is used. It makes that resource available
                                inside a container.
                              type: string
                            request:
                              description: |-
                                Request is the name chosen for a request in the referenced claim.
                                If empty, everything from the claim is made available, otherwise
                                only the result of this request.
                              type: string
                          required:
                          - name
                          type: object
                        type: array
                        x-kubernetes-list-map-keys:
                        - name
                        x-kubernetes-list-type: map
                      limits:
                        additionalProperties:
                          anyOf:
                          - type: integer
                          - type: string
                          pattern: ^(\+|-)?(([0-9]+(\.[0-9]*)?)|(\.[0-9]+))(([KMGTPE]i)|[numkMGTPE]|([eE](\+|-)?(([0-9]+(\.[0-9]*)?)|(\.[0-9]+))))?$
                          x-kubernetes-int-or-string: true
                        description: |-
                          Limits describes the maximum amount of compute resources allowed.
                          More info: https://kubernetes.io/docs/concepts/configuration/manage-resources-containers/
                        type: object
                      requests:
                        additionalProperties:
                          anyOf:
                          - type: integer
                          - type: string
                          pattern: ^(\+|-)?(([0-9]+(\.[0-9]*)?)|(\.[0-9]+))(([KMGTPE]i)|[numkMGTPE]|([eE](\+|-)?(([0-9]+(\.[0-9]*)?)|(\.[0-9]+))))?$
                          x-kubernetes-int-or-string: true
                        description: |-
                          Requests describes the minimum amount of compute resources required.
                          If Requests is omitted for a container, it defaults to Limits if that is explicitly specified,
                          otherwise to an implementation-defined value. Requests cannot exceed Limits.
                          More info: https://kubernetes.io/docs/concepts/configuration/manage-resources-containers/
                        type: object
                    type: object
                  state:
                    description: State is the volume in which an agent keeps what
                      it has learnt.
                    properties:
                      claimName:
                        description: ClaimName names a claim of your own, which outlives
                          the network. Each agent takes a folder in it.
                        type: string
                      kind:
                        description: Kind is Persistent by default for a live site,
                          and wherever another field here is set. Otherwise it is
                          Ephemeral.
                        enum:
                        - Ephemeral
                        - Persistent
                        type: string
                      size:
                        anyOf:
                        - type: integer
                        - type: string
                        description: Size is the size of a new claim. The default
                          is 128Mi.
                        pattern: ^(\+|-)?(([0-9]+(\.[0-9]*)?)|(\.[0-9]+))(([KMGTPE]i)|[numkMGTPE]|([eE](\+|-)?(([0-9]+(\.[0-9]*)?)|(\.[0-9]+))))?$
                        x-kubernetes-int-or-string: true
                      storageClassName:
                        description: StorageClassName is the class of a new claim.
                          The default is the cluster's.
                        type: string
                      whenDeleted:
                        description: |-
                          WhenDeleted says what becomes of an agent's claim when the agent or its network is deleted.
                          The default is Retain on a live site, whose claims may hold records that the server has yet to get, and otherwise Delete.
                        enum:
                        - Retain
                        - Delete
                        type: string
                    type: object
                  tolerations:
                    description: Tolerations let pods onto tainted nodes.
                    items:
                      description: |-
                        The pod this Toleration is attached to tolerates any taint that matches
                        the triple <key,value,effect> using the matching operator <operator>.
                      properties:
                        effect:
                          description: |-
                            Effect indicates the taint effect to match. Empty means match all taint effects.
                            When specified, allowed values are NoSchedule, PreferNoSchedule and NoExecute.
                          type: string
                        key:
                          description: |-
                            Key is the taint key that the toleration applies to. Empty means match all taint keys.
                            If the key is empty, operator must be Exists; this combination means to match all values and all keys.
                          type: string
                        operator:
                          description: |-
                            Operator represents a key's relationship to the value.
                            Valid operators are Exists, Equal, Lt, and Gt. Defaults to Equal.
                            Exists is equivalent to wildcard for value, so that a pod can
                            tolerate all taints of a particular category.
                            Lt and Gt perform numeric comparisons (requires feature gate TaintTolerationComparisonOperators).
                          type: string
                        tolerationSeconds:
                          description: |-
                            TolerationSeconds represents the period of time the toleration (which must be
                            of effect NoExecute, otherwise this field is ignored) tolerates the taint. By default,
                            it is not set, which means tolerate the taint forever (do not evict). Zero and
                            negative values will be treated as 0 (evict immediately) by the system.
                          format: int64
                          type: integer
                        value:
                          description: |-
                            Value is the taint value the toleration matches to.
                            If the operator is Exists, the value should be empty, otherwise just a regular string.
                          type: string
                      type: object
                    type: array
                type: object
              quadratic:
                description: Quadratic is the model of players with affine gradients
                  and shared linear constraints.
                properties:
                  constraints:
                    description: Constraints bind the players together.
                    items:
                      description: Constraint limits the sum of all agents' usage.
                      properties:
                        limit:
                          description: Limit is the most that the usage may sum to,
                            unless relation says otherwise.
                          type: number
                        name:
                          description: Name is a DNS label by which usage refers to
                            the constraint.
                          type: string
                        relation:
                          description: 'Relation is how the usage stands to the limit:
                            AtMost, the default, AtLeast or Equal.'
                          enum:
                          - AtMost
                          - AtLeast
                          - Equal
                          type: string
                      required:
                      - limit
                      - name
                      type: object
                    maxItems: 1000
                    type: array
                    x-kubernetes-list-map-keys:
                    - name
                    x-kubernetes-list-type: map
                type: object
              signals:
                description: Signals are named data that values can be drawn from.
                items:
                  description: Signal is named data from exactly one source.
                  properties:
                    fees:
                      description: Fees are put on top of a charging game's price.
                      properties:
                        markupPercent:
                          description: MarkupPercent is a supplier's share of the
                            price, which it also takes when that is negative.
                          minimum: 0
                          type: number
                        perKWh:
                          description: PerKWh is the fee outside all periods, in the
                            currency's main unit.
                          type: number
                        periods:
                          description: Periods have other fees, as time-variable grid
                            charges do. The first that holds applies.
                          items:
                            description: TariffPeriod is a part of the week or year,
                              on the site's clock.
                            properties:
                              days:
                                description: Days limits the period to the hours that
                                  fall on these days. The default is all.
                                items:
                                  description: Weekday is a day of the week.
                                  enum:
                                  - Mon
                                  - Tue
                                  - Wed
                                  - Thu
                                  - Fri
                                  - Sat
                                  - Sun
                                  type: string
                                maxItems: 7
                                type: array
                              from:
                                description: From is a time of day such as 06:00.
                                  The default is 00:00.
                                type: string
                              months:
                                description: Months limits it to these months, from
                                  1 to 12. The default is all.
                                items:
                                  format: int32
                                  type: integer
                                maxItems: 12
                                type: array
                              perKWh:
                                description: PerKWh is the price or fee in the period.
                                type: number
                              to:
                                description: To is the time of day at which the period
                                  ends. Before from, it spans midnight. The default
                                  is 24:00.
                                type: string
                            required:
                            - perKWh
                            type: object
                          maxItems: 100
                          type: array
                        taxPercent:
                          description: TaxPercent is charged on the price and the
                            fees together.
                          minimum: 0
                          type: number
                      type: object
                    file:
                      description: File reads a time series from a file. A live game
                        follows its changes.
                      properties:
                        column:
                          description: Column holds the values. It is a title, words
                            that only one title has, or a number from 1.
                          type: string
                        configMap:
                          description: ConfigMap names a ConfigMap in the GameNetwork's
                            namespace that holds the file.
                          type: string
                        dateOrder:
                          description: DateOrder is the order of day, month and year
                            in a date such as 03/04/2024.
                          enum:
                          - DMY
                          - MDY
                          - YMD
                          type: string
                        decimal:
                          description: 'Decimal is the decimal mark: "." or ",".'
                          type: string
                        encoding:
                          description: Encoding is that of a text file, such as windows-1250.
                          type: string
                        energy:
                          description: Energy says whether values in Wh, kWh or MWh
                            are each interval's, or a meter's readings.
                          enum:
                          - PerInterval
                          - Counter
                          type: string
                        headerLine:
                          description: HeaderLine is the line of the titles, or 0
                            where there are none.
                          format: int32
                          minimum: 0
                          type: integer
                        historyDays:
                          description: HistoryDays is how many earlier days give a
                            scenario each, in a charging game.
                          format: int32
                          minimum: 1
                          type: integer
                        jsonPath:
                          description: JSONPath leads to the records of a JSON document,
                            as in data.prices.
                          type: string
                        path:
                          description: Path is absolute, or relative to the manifest's
                            folder. With configMap it is a key of that ConfigMap.
                          type: string
                        publishedAhead:
                          description: PublishedAhead makes slots that the data already
                            cover take their value. A service's always do.
                          type: boolean
                        readBy:
                          description: ReadBy names the agent that reads the source
                            for the whole site, and its standby. The default is the
                            first two agents.
                          items:
                            type: string
                          maxItems: 2
                          type: array
                        separator:
                          description: 'Separator stands between the cells of a CSV
                            file: one character, "tab" or "space".'
                          type: string
                        sheet:
                          description: Sheet names the sheet of a workbook.
                          type: string
                        skipInvalid:
                          description: SkipInvalid leaves out rows whose time is unreadable,
                            does not exist or is taken.
                          type: boolean
                        staleAfterMinutes:
                          description: |-
                            StaleAfterMinutes is how far in the past the data may end before the condition SignalStale is
                            raised. The default is the window where there is one, two days for a history that is not published
                            ahead, and otherwise 0.
                          format: int32
                          minimum: 0
                          type: integer
                        stamps:
                          description: Stamps says which end of its interval a time
                            marks.
                          enum:
                          - Start
                          - End
                          type: string
                        stepMinutes:
                          description: StepMinutes is how long a value holds.
                          format: int32
                          minimum: 1
                          type: integer
                        sum:
                          description: |-
                            Sum names what adds up to the series: columns, or the rows of registers as COLUMN=VALUE.
                            Words that several titles or values share name them all.
                          items:
                            type: string
                          type: array
                        timeColumn:
                          description: TimeColumn holds the times.
                          type: string
                        timeZone:
                          description: 'TimeZone is the zone of times without an offset:
                            an IANA name, or an offset such as UTC+10.'
                          type: string
                        unit:
                          description: Unit is the unit of the values, such as EUR/MWh,
                            ct/kWh, kW or kWh.
                          type: string
                        where:
                          additionalProperties:
                            type: string
                          description: Where picks one of several interleaved series,
                            by column and value.
                          type: object
                        windowHours:
                          description: |-
                            WindowHours makes a cournot or quadratic game live. Draws come from the last so many hours of
                            the data, and the game is solved again whenever those change.
                          format: int32
                          minimum: 1
                          type: integer
                      required:
                      - path
                      type: object
                    http:
                      description: HTTP fetches a time series again and again, in
                        a live game.
                      properties:
                        area:
                          description: |-
                            Area is the service's bidding zone: DE or AT for Awattar, a name such as DE-LU for
                            EnergyCharts, and an EIC code such as 10Y1001A1001A82H for ENTSOE.
                          type: string
                        column:
                          description: Column holds the values. It is a title, words
                            that only one title has, or a number from 1.
                          type: string
                        dateOrder:
                          description: DateOrder is the order of day, month and year
                            in a date such as 03/04/2024.
                          enum:
                          - DMY
                          - MDY
                          - YMD
                          type: string
                        decimal:
                          description: 'Decimal is the decimal mark: "." or ",".'
                          type: string
                        encoding:
                          description: Encoding is that of a text file, such as windows-1250.
                          type: string
                        energy:
                          description: Energy says whether values in Wh, kWh or MWh
                            are each interval's, or a meter's readings.
                          enum:
                          - PerInterval
                          - Counter
                          type: string
                        everyMinutes:
                          description: EveryMinutes is the time between fetches. The
                            default is 60, and a service takes no less than 15.
                          format: int32
                          minimum: 1
                          type: integer
                        headerLine:
                          description: HeaderLine is the line of the titles, or 0
                            where there are none.
                          format: int32
                          minimum: 0
                          type: integer
                        historyDays:
                          description: HistoryDays is how many earlier days give a
                            scenario each, in a charging game.
                          format: int32
                          minimum: 1
                          type: integer
                        jsonPath:
                          description: JSONPath leads to the records of a JSON document,
                            as in data.prices.
                          type: string
                        publishedAhead:
                          description: PublishedAhead makes slots that the data already
                            cover take their value. A service's always do.
                          type: boolean
                        readBy:
                          description: ReadBy names the agent that reads the source
                            for the whole site, and its standby. The default is the
                            first two agents.
                          items:
                            type: string
                          maxItems: 2
                          type: array
                        separator:
                          description: 'Separator stands between the cells of a CSV
                            file: one character, "tab" or "space".'
                          type: string
                        service:
                          description: Service is a built-in publisher of day-ahead
                            prices.
                          enum:
                          - Awattar
                          - EnergyCharts
                          - ENTSOE
                          type: string
                        sheet:
                          description: Sheet names the sheet of a workbook.
                          type: string
                        skipInvalid:
                          description: SkipInvalid leaves out rows whose time is unreadable,
                            does not exist or is taken.
                          type: boolean
                        staleAfterMinutes:
                          description: |-
                            StaleAfterMinutes is how far in the past the data may end before the condition SignalStale is
                            raised. The default is the window where there is one, two days for a history that is not published
                            ahead, and otherwise 0.
                          format: int32
                          minimum: 0
                          type: integer
                        stamps:
                          description: Stamps says which end of its interval a time
                            marks.
                          enum:
                          - Start
                          - End
                          type: string
                        stepMinutes:
                          description: StepMinutes is how long a value holds.
                          format: int32
                          minimum: 1
                          type: integer
                        sum:
                          description: |-
                            Sum names what adds up to the series: columns, or the rows of registers as COLUMN=VALUE.
                            Words that several titles or values share name them all.
                          items:
                            type: string
                          type: array
                        timeColumn:
                          description: TimeColumn holds the times.
                          type: string
                        timeZone:
                          description: 'TimeZone is the zone of times without an offset:
                            an IANA name, or an offset such as UTC+10.'
                          type: string
                        token:
                          description: Token is sent with each request. ENTSOE needs
                            one.
                          properties:
                            key:
                              description: Key is the key in its data.
                              maxLength: 253
                              type: string
                            name:
                              description: Name is the Secret's name.
                              maxLength: 253
                              type: string
                          required:
                          - key
                          - name
                          type: object
                        tokenHeader:
                          description: TokenHeader is the header that carries the
                            token. The default is Authorization, with Bearer in front.
                          type: string
                        unit:
                          description: Unit is the unit of the values, such as EUR/MWh,
                            ct/kWh, kW or kWh.
                          type: string
                        url:
                          description: |-
                            URL returns CSV, JSON or xlsx. In it {from} and {to} become the times wanted, in RFC 3339, and
                            {fromDate} and {toDate} their dates in UTC. With a service, it replaces that service's address.
                          type: string
                        where:
                          additionalProperties:
                            type: string
                          description: Where picks one of several interleaved series,
                            by column and value.
                          type: object
                        windowHours:
                          description: |-
                            WindowHours makes a cournot or quadratic game live. Draws come from the last so many hours of
                            the data, and the game is solved again whenever those change.
                          format: int32
                          minimum: 1
                          type: integer
                      type: object
                    mqtt:
                      description: MQTT takes a time series, or single readings, from
                        a topic of the site's broker, in a live game.
                      properties:
                        column:
                          description: Column holds the values. It is a title, words
                            that only one title has, or a number from 1.
                          type: string
                        dateOrder:
                          description: DateOrder is the order of day, month and year
                            in a date such as 03/04/2024.
                          enum:
                          - DMY
                          - MDY
                          - YMD
                          type: string
                        decimal:
                          description: 'Decimal is the decimal mark: "." or ",".'
                          type: string
                        encoding:
                          description: Encoding is that of a text file, such as windows-1250.
                          type: string
                        energy:
                          description: Energy says whether values in Wh, kWh or MWh
                            are each interval's, or a meter's readings.
                          enum:
                          - PerInterval
                          - Counter
                          type: string
                        headerLine:
                          description: HeaderLine is the line of the titles, or 0
                            where there are none.
                          format: int32
                          minimum: 0
                          type: integer
                        historyDays:
                          description: HistoryDays is how many earlier days give a
                            scenario each, in a charging game.
                          format: int32
                          minimum: 1
                          type: integer
                        jsonPath:
                          description: JSONPath leads to the records of a JSON document,
                            as in data.prices.
                          type: string
                        publishedAhead:
                          description: PublishedAhead makes slots that the data already
                            cover take their value. A service's always do.
                          type: boolean
                        readBy:
                          description: ReadBy names the agent that reads the source
                            for the whole site, and its standby. The default is the
                            first two agents.
                          items:
                            type: string
                          maxItems: 2
                          type: array
                        separator:
                          description: 'Separator stands between the cells of a CSV
                            file: one character, "tab" or "space".'
                          type: string
                        sheet:
                          description: Sheet names the sheet of a workbook.
                          type: string
                        skipInvalid:
                          description: SkipInvalid leaves out rows whose time is unreadable,
                            does not exist or is taken.
                          type: boolean
                        staleAfterMinutes:
                          description: |-
                            StaleAfterMinutes is how far in the past the data may end before the condition SignalStale is
                            raised. The default is the window where there is one, two days for a history that is not published
                            ahead, and otherwise 0.
                          format: int32
                          minimum: 0
                          type: integer
                        stamps:
                          description: Stamps says which end of its interval a time
                            marks.
                          enum:
                          - Start
                          - End
                          type: string
                        stepMinutes:
                          description: StepMinutes is how long a value holds.
                          format: int32
                          minimum: 1
                          type: integer
                        sum:
                          description: |-
                            Sum names what adds up to the series: columns, or the rows of registers as COLUMN=VALUE.
                            Words that several titles or values share name them all.
                          items:
                            type: string
                          type: array
                        timeColumn:
                          description: TimeColumn holds the times.
                          type: string
                        timeZone:
                          description: 'TimeZone is the zone of times without an offset:
                            an IANA name, or an offset such as UTC+10.'
                          type: string
                        topic:
                          description: Topic has no wildcards.
                          type: string
                        unit:
                          description: Unit is the unit of the values, such as EUR/MWh,
                            ct/kWh, kW or kWh.
                          type: string
                        where:
                          additionalProperties:
                            type: string
                          description: Where picks one of several interleaved series,
                            by column and value.
                          type: object
                        windowHours:
                          description: |-
                            WindowHours makes a cournot or quadratic game live. Draws come from the last so many hours of
                            the data, and the game is solved again whenever those change.
                          format: int32
                          minimum: 1
                          type: integer
                      required:
                      - topic
                      type: object
                    name:
                      description: Name is a DNS label by which values refer to the
                        signal.
                      maxLength: 63
                      type: string
                    samples:
                      description: Samples has a row for each scenario and, in a charging
                        game, a column for each slot.
                      items:
                        items:
                          type: number
                        type: array
                      type: array
                    tariff:
                      description: Tariff is a price that follows the site's clock
                        and calendar, in a charging game.
                      properties:
                        perKWh:
                          description: PerKWh is the price outside all periods.
                          type: number
                        periods:
                          description: Periods have other prices. The first that holds
                            applies.
                          items:
                            description: TariffPeriod is a part of the week or year,
                              on the site's clock.
                            properties:
                              days:
                                description: Days limits the period to the hours that
                                  fall on these days. The default is all.
                                items:
                                  description: Weekday is a day of the week.
                                  enum:
                                  - Mon
                                  - Tue
                                  - Wed
                                  - Thu
                                  - Fri
                                  - Sat
                                  - Sun
                                  type: string
                                maxItems: 7
                                type: array
                              from:
                                description: From is a time of day such as 06:00.
                                  The default is 00:00.
                                type: string
                              months:
                                description: Months limits it to these months, from
                                  1 to 12. The default is all.
                                items:
                                  format: int32
                                  type: integer
                                maxItems: 12
                                type: array
                              perKWh:
                                description: PerKWh is the price or fee in the period.
                                type: number
                              to:
                                description: To is the time of day at which the period
                                  ends. Before from, it spans midnight. The default
                                  is 24:00.
                                type: string
                            required:
                            - perKWh
                            type: object
                          maxItems: 100
                          type: array
                      required:
                      - perKWh
                      type: object
                  required:
                  - name
                  type: object
                  x-kubernetes-validations:
                  - message: exactly one of the fields in [samples file http mqtt
                      tariff] must be set
                    rule: (has(self.samples)?1:0)+(has(self.file)?1:0)+(has(self.http)?1:0)+(has(self.mqtt)?1:0)+(has(self.tariff)?1:0)
                      == 1
                maxItems: 1000
                type: array
                x-kubernetes-list-map-keys:
                - name
                x-kubernetes-list-type: map
              solver:
                description: Solver tunes the iteration. No field of it is needed.
                properties:
                  acceleration:
                    description: Acceleration is Auto, the default, or None for the
                      plain iteration.
                    enum:
                    - Auto
                    - None
                    type: string
                  algorithm:
                    description: |-
                      Algorithm is the form of the iteration. The default is AggregativeEdge, or
                      NetworkEdge for a game that has no aggregate.
                    enum:
                    - AggregativeEdge
                    - AggregativeNode
                    - NetworkEdge
                    - NetworkNode
                    type: string
                  batches:
                    description: Batches sets how many samples are drawn in each round.
                    properties:
                      exponent:
                        description: Exponent is the growth of the batch. It must
                          be above 1, or the noise does not die out.
                        type: number
                      offset:
                        description: Offset is added to the round.
                        type: number
                      scale:
                        description: Scale multiplies the batch size.
                        type: number
                    type: object
                  maxRounds:
                    description: |-
                      MaxRounds is the round at which the agents give up. The default is 1,000,000. A live charging site
                      uses its plan as it stands after every so many rounds, by default 2,000, and goes on after a rest.
                    format: int32
                    minimum: 1
                    type: integer
                  seed:
                    description: Seed fixes every random draw, and the Expander topology.
                      The default is 0.
                    format: int64
                    minimum: 0
                    type: integer
                  steps:
                    description: Steps overrides the automatic step sizes.
                    properties:
                      consensus:
                        description: Consensus is c, the weight of disagreement with
                          the neighbours' estimates.
                        type: number
                      decision:
                        description: Decision is α, the step of an agent's own decision.
                        type: number
                      flow:
                        description: Flow is ν, the step at which slack in the constraints
                          moves between neighbours.
                        type: number
                      multiplier:
                        description: Multiplier is δ, the step of the prices of the
                          shared constraints.
                        type: number
                      tracking:
                        description: Tracking is γ, the step of the estimate of the
                          average decision.
                        type: number
                    type: object
                  tolerance:
                    description: |-
                      Tolerance is the relative distance from the equilibrium at which the agents stop. The default is 0.001,
                      and 0.1 on a live charging site.
                    exclusiveMaximum: true
                    exclusiveMinimum: true
                    maximum: 1
                    minimum: 0
                    type: number
                type: object
              topology:
                description: Topology says which agents exchange messages.
                properties:
                  edges:
                    description: Edges are the edges of a Custom graph, which must
                      connect all agents.
                    items:
                      description: Edge joins two agents, in both directions.
                      properties:
                        from:
                          description: From names one agent.
                          type: string
                        to:
                          description: To names the other.
                          type: string
                        weight:
                          description: Weight is how strongly the two pull towards
                            each other. The default is 1.
                          exclusiveMinimum: true
                          minimum: 0
                          type: number
                      required:
                      - from
                      - to
                      type: object
                    maxItems: 100000
                    type: array
                  shape:
                    description: Shape is the graph. The default, Expander, needs
                      few rounds and few edges.
                    enum:
                    - Expander
                    - Ring
                    - Line
                    - Star
                    - Complete
                    - Custom
                    type: string
                type: object
                x-kubernetes-validations:
                - message: edges need shape Custom
                  rule: '!has(self.edges) || (has(self.shape) && self.shape == ''Custom'')'
            required:
            - agents
            type: object
            x-kubernetes-validations:
            - message: 'every agent needs the block of the model, and no other: producer
                for cournot, player for quadratic, charger, solar or battery for charging,
                participant for custom'
              rule: self.agents.all(a, has(a.producer) == has(self.cournot) && has(a.player)
                == has(self.quadratic) && (has(a.charger) || has(a.solar) || has(a.battery))
                == has(self.charging) && has(a.participant) == has(self.custom))
            - message: a quadratic game has no aggregate; use NetworkEdge or NetworkNode
              rule: '!has(self.quadratic) || !has(self.solver) || !has(self.solver.algorithm)
                || self.solver.algorithm in [''NetworkEdge'', ''NetworkNode'']'
            - message: exactly one of the fields in [cournot quadratic charging custom]
                must be set
              rule: (has(self.cournot)?1:0)+(has(self.quadratic)?1:0)+(has(self.charging)?1:0)+(has(self.custom)?1:0)
                == 1
          status:
            default:
              observedGeneration: -1
            description: Status is what the operator last heard from the agents.
            properties:
              agents:
                description: Agents counts the agents that run the current spec, out
                  of all, as in "19/20".
                type: string
              carsCharging:
                description: CarsCharging counts the cars at those chargers that draw
                  current, or that are offered some where it is not measured.
                format: int32
                type: integer
              chargers:
                description: Chargers lists where each OCPP charger connects.
                items:
                  description: ChargerAddress is what to type into a charger as its
                    central system.
                  properties:
                    agent:
                      description: Agent names the charger's agent.
                      type: string
                    url:
                      description: URL ends in the charger's identity, which many
                        chargers add by themselves.
                      type: string
                  required:
                  - agent
                  - url
                  type: object
                type: array
                x-kubernetes-list-map-keys:
                - agent
                x-kubernetes-list-type: map
              chargersOnline:
                description: ChargersOnline counts the chargers of a live site that
                  are known to be in touch with their agents, out of all that are
                  in service, as in "7/8".
                type: string
              conditions:
                description: Conditions are Ready, Converged and Degraded, and while
                  they hold, Reconciling and Stalled.
                items:
                  description: Condition contains details for one aspect of the current
                    state of this API Resource.
                  properties:
                    lastTransitionTime:
                      description: |-
                        lastTransitionTime is the last time the condition transitioned from one status to another.
                        This should be when the underlying condition changed.  If that is not known, then using the time when the API field changed is acceptable.
                      format: date-time
                      type: string
                    message:
                      description: |-
                        message is a human readable message indicating details about the transition.
                        This may be an empty string.
                      maxLength: 32768
                      type: string
                    observedGeneration:
                      description: |-
                        observedGeneration represents the .metadata.generation that the condition was set based upon.
                        For instance, if .metadata.generation is currently 12, but the .status.conditions[x].observedGeneration is 9, the condition is out of date
                        with respect to the current state of the instance.
                      format: int64
                      minimum: 0
                      type: integer
                    reason:
                      description: |-
                        reason contains a programmatic identifier indicating the reason for the condition's last transition.
                        Producers of specific condition types may define expected values and meanings for this field,
                        and whether the values are considered a guaranteed API.
                        The value should be a CamelCase string.
                        This field may not be empty.
                      maxLength: 1024
                      minLength: 1
                      pattern: ^[A-Za-z]([A-Za-z0-9_,:]*[A-Za-z0-9_])?$
                      type: string
                    status:
                      description: status of the condition, one of True, False, Unknown.
                      enum:
                      - "True"
                      - "False"
                      - Unknown
                      type: string
                    type:
                      description: type of condition in CamelCase or in foo.example.com/CamelCase.
                      maxLength: 316
                      pattern: ^([a-z0-9]([-a-z0-9]*[a-z0-9])?(\.[a-z0-9]([-a-z0-9]*[a-z0-9])?)*/)?(([A-Za-z0-9][-A-Za-z0-9_.]*)?[A-Za-z0-9])$
                      type: string
                  required:
                  - lastTransitionTime
                  - message
                  - reason
                  - status
                  - type
                  type: object
                type: array
                x-kubernetes-list-map-keys:
                - type
                x-kubernetes-list-type: map
              missingAgents:
                description: MissingAgents names the first 50 agents that do not run
                  the current spec.
                items:
                  type: string
                type: array
              nodesDown:
                description: NodesDown names the first 50 nodes that are down, of
                  those that hold a pod of the network or of the chart.
                items:
                  type: string
                type: array
              observedGeneration:
                description: ObservedGeneration is the last generation that was handed
                  to the agents, or refused.
                format: int64
                type: integer
              operator:
                description: Operator is the Lease, as NAMESPACE/NAME, that the operator
                  renews for as long as it keeps this status.
                type: string
              residual:
                description: Residual is the largest residual that an agent reports,
                  to two digits.
                type: string
              round:
                description: Round is the round of the slowest agent.
                format: int64
                type: integer
            type: object
        required:
        - spec
        type: object
        x-kubernetes-validations:
        - message: the name must be a DNS label, because it becomes part of MQTT topics
          rule: self.metadata.name.size() <= 63 && !self.metadata.name.contains('.')
    served: true
    storage: true
    subresources:
      status: {}
