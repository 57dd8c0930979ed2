openapi: 3.1.0
info:
  title: gamenet
  version: "1"
  description: |
    The state and the records of charging sites, and requests for their cars. Answers may gain keys.
    A token has the role viewer, fleet or owner, and each role may do all that those before it may.
    Money is in hundredths of the network's currency.
  license: {name: Apache 2.0, identifier: Apache-2.0}
servers: [{url: /api/v1}]
security: [{token: [viewer]}]
paths:
  /networks:
    get:
      operationId: listNetworks
      summary: The networks that the token is good for
      responses:
        "200":
          description: By name
          content: {application/json: {schema: {type: array, items: {$ref: "#/components/schemas/Network"}}}}
        default: {$ref: "#/components/responses/Error"}
  /networks/{network}/state:
    parameters: [{$ref: "#/components/parameters/network"}]
    get:
      operationId: getState
      summary: Faults, circuits, bays and each car's plan, now
      responses:
        "200":
          description: The state
          content: {application/json: {schema: {$ref: "#/components/schemas/State"}}}
        default: {$ref: "#/components/responses/Error"}
  /networks/{network}/stays:
    parameters: [{$ref: "#/components/parameters/network"}]
    get:
      operationId: listStays
      summary: The stays that ended in a span, which by default is this month
      parameters:
        - {$ref: "#/components/parameters/month"}
        - {$ref: "#/components/parameters/from"}
        - {$ref: "#/components/parameters/to"}
        - {name: bay, in: query, schema: {type: string}}
        - {name: card, in: query, description: In any case. Empty picks the stays without one, schema: {type: string}}
        - {name: person, in: query, description: "A person's id, or 0 for nobody", schema: {type: integer}}
        - {name: format, in: query, schema: {type: string, enum: [json, csv], default: json}}
      responses:
        "200":
          description: In the order of their departures
          content:
            application/json: {schema: {$ref: "#/components/schemas/Stays"}}
            text/csv: {schema: {type: string}}
        default: {$ref: "#/components/responses/Error"}
  /networks/{network}/stays/{id}:
    parameters: [{$ref: "#/components/parameters/network"}, {$ref: "#/components/parameters/id"}]
    get:
      operationId: getStay
      summary: One finished stay
      responses:
        "200":
          description: The stay
          content: {application/json: {schema: {$ref: "#/components/schemas/Stay"}}}
        default: {$ref: "#/components/responses/Error"}
  /networks/{network}/loads:
    parameters: [{$ref: "#/components/parameters/network"}]
    get:
      operationId: listLoads
      summary: A circuit's mean load in each five minutes, for up to 32 days
      parameters:
        - {name: circuit, in: query, required: true, schema: {type: string}}
        - {$ref: "#/components/parameters/month"}
        - {$ref: "#/components/parameters/from"}
        - {$ref: "#/components/parameters/to"}
      responses:
        "200":
          description: In order, with gaps where the server heard no agent
          content: {application/json: {schema: {type: array, items: {$ref: "#/components/schemas/Load"}}}}
        default: {$ref: "#/components/responses/Error"}
  /networks/{network}/people:
    parameters: [{$ref: "#/components/parameters/network"}]
    get:
      operationId: listPeople
      summary: Who holds which cards
      responses:
        "200":
          description: By name
          content: {application/json: {schema: {type: array, items: {$ref: "#/components/schemas/Person"}}}}
        default: {$ref: "#/components/responses/Error"}
  /networks/{network}/events:
    parameters: [{$ref: "#/components/parameters/network"}]
    get:
      operationId: streamEvents
      summary: Events as they happen
      description: Server-sent events. The name of each is its kind, and its data is an Event. A caller that gives the last id that it had misses none.
      parameters:
        - {name: after, in: query, description: "An event's id, or 0 for all. The default is the latest", schema: {type: integer}}
        - {name: Last-Event-ID, in: header, description: Takes the place of after, schema: {type: integer}}
      responses:
        "200":
          description: A stream that does not end
          content: {text/event-stream: {schema: {$ref: "#/components/schemas/Event"}}}
        default: {$ref: "#/components/responses/Error"}
  /networks/{network}/requests/{id}:
    parameters: [{$ref: "#/components/parameters/network"}, {$ref: "#/components/parameters/id"}]
    put:
      operationId: putRequest
      summary: Ask for energy by a departure, at a bay or for a card
      description: You choose the id. The same id replaces the request, so a call is safe to repeat. After a 504 the server keeps the request for the agent.
      security: [{token: [fleet]}]
      requestBody:
        required: true
        content: {application/json: {schema: {$ref: "#/components/schemas/Request"}}}
      responses:
        "200":
          description: The agent holds it. The answer's state says whether it can be met
          content: {application/json: {schema: {$ref: "#/components/schemas/Answered"}}}
        "422":
          description: The agent has refused it, and keeps the one before
          content: {application/json: {schema: {$ref: "#/components/schemas/Answered"}}}
        default: {$ref: "#/components/responses/Error"}
    get:
      operationId: getRequest
      summary: A request and the latest answer to it, until two days after its departure
      responses:
        "200":
          description: The request
          content: {application/json: {schema: {$ref: "#/components/schemas/Answered"}}}
        default: {$ref: "#/components/responses/Error"}
    delete:
      operationId: deleteRequest
      summary: Take a request back
      security: [{token: [fleet]}]
      responses:
        "200":
          description: The agent's answer
          content: {application/json: {schema: {$ref: "#/components/schemas/Answer"}}}
        default: {$ref: "#/components/responses/Error"}
  /networks/{network}/bays/{bay}/commands:
    parameters: [{$ref: "#/components/parameters/network"}, {$ref: "#/components/parameters/bay"}]
    post:
      operationId: commandCharger
      summary: Start, stop, unlock or reset an OCPP charger
      description: A 409 has the reason why the agent or the charger refused.
      security: [{token: [owner]}]
      requestBody:
        required: true
        content:
          application/json:
            schema:
              type: object
              required: [action]
              properties:
                action: {type: string, enum: [Start, Stop, Unlock, Reset]}
                card: {type: string, description: The card to start under}
      responses:
        "204": {description: The charger has accepted it}
        default: {$ref: "#/components/responses/Error"}
  /networks/{network}/bays/{bay}/service:
    parameters: [{$ref: "#/components/parameters/network"}, {$ref: "#/components/parameters/bay"}]
    put:
      operationId: setService
      summary: Take a bay out of service, or put it back
      security: [{token: [owner]}]
      requestBody:
        required: true
        content: {application/json: {schema: {type: object, required: [closed], properties: {closed: {type: boolean}}}}}
      responses:
        "204": {description: The agent has done so}
        default: {$ref: "#/components/responses/Error"}
  /backup:
    get:
      operationId: getBackup
      summary: A copy of the database, for a token that is good for all networks
      security: [{token: [owner]}]
      responses:
        "200":
          description: An SQLite file
          content: {application/vnd.sqlite3: {}}
        default: {$ref: "#/components/responses/Error"}
components:
  securitySchemes:
    token: {type: http, scheme: bearer}
  parameters:
    network: {name: network, in: path, required: true, schema: {type: string}}
    bay: {name: bay, in: path, required: true, schema: {type: string}}
    id: {name: id, in: path, required: true, schema: {type: string, pattern: "^[A-Za-z0-9._-]{1,64}$"}}
    month: {name: month, in: query, description: "On the site's clock, such as 2025-03", schema: {type: string}}
    from: {name: from, in: query, description: "With to, in place of month", schema: {type: string, format: date-time}}
    to: {name: to, in: query, description: The first moment after the span, schema: {type: string, format: date-time}}
  responses:
    Error:
      description: "400 bad input, 401 no token, 403 a lesser role, 404 no such thing, 409 refused, 429 too many calls, 503 no broker, 504 no answer from the agent"
      content: {application/json: {schema: {$ref: "#/components/schemas/Error"}}}
  schemas:
    Error:
      type: object
      required: [error]
      properties:
        error: {type: string}
    Time: {type: string, format: date-time}
    Network:
      type: object
      required: [name, timeZone, currency, bays]
      properties:
        name: {type: string}
        timeZone: {type: string}
        currency: {type: string}
        bays: {type: array, items: {type: string}}
    State:
      type: object
      required: [network, at, connected, faults, circuits, bays]
      properties:
        network: {type: string}
        at: {$ref: "#/components/schemas/Time"}
        connected: {type: boolean, description: False while the server has no broker}
        price: {type: number, description: Of a kWh now}
        capKW: {type: number, description: The grid operator's cap}
        faults: {type: array, items: {$ref: "#/components/schemas/Fault"}}
        circuits: {type: array, items: {$ref: "#/components/schemas/Circuit"}}
        bays: {type: array, items: {$ref: "#/components/schemas/Bay"}}
        plants: {type: array, items: {$ref: "#/components/schemas/Plant"}}
        grid: {$ref: "#/components/schemas/Grid"}
    Plant:
      type: object
      description: A solar plant or a battery. A figure that is not known is absent
      required: [name, kind, circuit, maxKW]
      properties:
        name: {type: string}
        kind: {type: string, enum: [solar, battery]}
        circuit: {type: string}
        maxKW: {type: number}
        reason: {type: string, description: "Why it has its set point, in CamelCase. Absent while its agent is not heard"}
        outputKW: {type: number, description: Negative while a battery charges}
        setPointKW: {type: number, description: The one that it last confirmed}
        capacityKWh: {type: number}
        reserveKWh: {type: number}
        storedKWh: {type: number}
        faults: {type: array, items: {$ref: "#/components/schemas/Fault"}}
    Grid:
      type: object
      description: The site's connection, where it has a plant or a price on export or on the peak, and its meter is read
      required: [at, importKW, buildingKW, carsKW, solarKW, batteryKW]
      properties:
        at: {$ref: "#/components/schemas/Time"}
        importKW: {type: number, description: Negative for export}
        buildingKW: {type: number, description: The load that no agent controls}
        carsKW: {type: number}
        solarKW: {type: number}
        batteryKW: {type: number, description: Negative while batteries charge}
        peak:
          type: object
          description: There on a site with a demand charge
          required: [kw, since, quarterKW]
          properties:
            kw: {type: number, description: The highest mean import of a quarter-hour since the billing period began}
            since: {$ref: "#/components/schemas/Time"}
            at: {$ref: "#/components/schemas/Time"}
            quarterKW: {type: number, description: The mean of this quarter-hour so far}
            heldKW: {type: number, description: "What the agents keep that mean within, if they do"}
    Fault:
      type: object
      required: [type, message]
      properties:
        type: {type: string, description: "Stable, in CamelCase"}
        message: {type: string}
        bays: {type: array, items: {type: string}}
        plants: {type: array, items: {type: string}}
    Circuit:
      type: object
      required: [name, limitKW, carsKW]
      properties:
        name: {type: string}
        parent: {type: string}
        limitKW: {type: number}
        carsKW: {type: number}
        otherKW: {type: number, description: "Metered load other than chargers, less what plants give"}
        headroomKW: {type: number, description: What the chargers may take}
        unheard: {type: integer, description: Bays whose draw is missing from carsKW}
    Bay:
      type: object
      required: [name, circuit, activity, powerKW, limitKW, maxKW]
      properties:
        name: {type: string}
        circuit: {type: string}
        activity: {type: string, enum: [unknown, free, charging, waiting, done, closed]}
        reason: {type: string, description: "The agent's, such as CheaperLater"}
        cause: {type: string, description: The fault that holds the car back}
        powerKW: {type: number}
        limitKW: {type: number}
        maxKW: {type: number}
        faults: {type: array, items: {$ref: "#/components/schemas/Fault"}}
        car: {$ref: "#/components/schemas/Car"}
    Car:
      type: object
      required: [stay, arrival, energyWh, costCents, departure, departureStated, needKWh, needStated, atOnce, firm, plannedKWh, plannedCents, plan]
      properties:
        stay: {type: string, description: The id that its record will have}
        card: {type: string}
        arrival: {$ref: "#/components/schemas/Time"}
        energyWh: {type: integer}
        costCents: {type: integer}
        departure: {$ref: "#/components/schemas/Time"}
        departureStated: {type: boolean, description: False for a guess}
        needKWh: {type: number}
        needStated: {type: boolean, description: False for a guess}
        atOnce: {type: boolean, description: By a request or by a rule}
        firm: {type: boolean}
        surplusOnly: {type: boolean}
        raisesPeakKW: {type: number, description: By how much its promise raises the site's peak}
        startsAt: {$ref: "#/components/schemas/Time"}
        doneAt: {$ref: "#/components/schemas/Time"}
        plannedKWh: {type: number, description: What it will have at doneAt}
        plannedCents: {type: integer, description: What that will cost in all}
        shortKWh: {type: number}
        plan:
          type: array
          items:
            type: object
            required: [start, kW, price]
            properties:
              start: {$ref: "#/components/schemas/Time"}
              kW: {type: number}
              price: {type: number}
    Stays:
      type: object
      required: [version, network, from, to, currency, stays]
      properties:
        version: {type: integer}
        network: {type: string}
        from: {$ref: "#/components/schemas/Time"}
        to: {$ref: "#/components/schemas/Time"}
        currency: {type: string}
        stays: {type: array, items: {$ref: "#/components/schemas/Stay"}}
    Stay:
      type: object
      required: [id, revision, bay, arrival, departure, energyWh, slotMinutes, costCents, atOnceCents]
      properties:
        id: {type: string}
        revision: {type: integer, description: Rises when a late reading corrects the stay}
        bay: {type: string}
        card: {type: string}
        person: {type: string}
        arrival: {$ref: "#/components/schemas/Time"}
        departure: {$ref: "#/components/schemas/Time"}
        meterStartWh: {type: integer}
        meterEndWh: {type: integer}
        energyWh: {type: integer}
        incomplete: {type: boolean, description: The charger never gave its last reading}
        slotMinutes: {type: integer}
        slots:
          type: array
          items:
            type: object
            required: [start, wh, price]
            properties:
              start: {$ref: "#/components/schemas/Time"}
              wh: {type: integer}
              price: {type: number}
        costCents: {type: integer}
        atOnceCents: {type: integer, description: The cost of the same energy at full power from the arrival on}
        promise:
          type: object
          properties:
            energyWh: {type: integer}
            departure: {$ref: "#/components/schemas/Time"}
            firm: {type: boolean}
        full: {type: boolean, description: The car had stopped asking for current}
    Load:
      type: object
      required: [circuit, start, carsKW, limitKW]
      properties:
        circuit: {type: string}
        start: {$ref: "#/components/schemas/Time"}
        carsKW: {type: number}
        otherKW: {type: number}
        limitKW: {type: number}
        headroomKW: {type: number}
        capKW: {type: number}
        price: {type: number}
        importKW: {type: number, description: "The site's, negative for export. Only the root circuit has this and the rest"}
        solarKW: {type: number}
        batteryKW: {type: number, description: Negative while batteries charge}
        storedKWh: {type: number}
        peakKW: {type: number, description: The billing period's by the end of the five minutes}
    Person:
      type: object
      required: [id, name, cards, hasLink]
      properties:
        id: {type: integer}
        name: {type: string}
        cards: {type: array, items: {type: string}}
        hasLink: {type: boolean}
    Event:
      type: object
      required: [id, network, at, kind, text]
      properties:
        id: {type: integer}
        network: {type: string}
        at: {$ref: "#/components/schemas/Time"}
        kind: {type: string, enum: [stay.started, stay.finished, fault.raised, fault.cleared, cap.changed, request, change]}
        bay: {type: string}
        stay: {type: string}
        card: {type: string}
        actor: {type: string}
        text: {type: string}
    Request:
      type: object
      description: It needs a bay, a card or both. A firm one needs energyKWh.
      required: [departure]
      properties:
        bay: {type: string}
        card: {type: string}
        arrival: {$ref: "#/components/schemas/Time", description: "It holds for a car that is there from then until the departure. The default is now"}
        departure: {$ref: "#/components/schemas/Time"}
        energyKWh: {type: number, minimum: 0, maximum: 10000, description: For the whole stay}
        firm: {type: boolean, default: true, description: "A promise, which is never traded for price"}
        atOnce: {type: boolean}
    Answered:
      type: object
      required: [request]
      properties:
        request: {$ref: "#/components/schemas/Request"}
        answer: {$ref: "#/components/schemas/Answer"}
    Answer:
      type: object
      required: [version, agent, kind, state]
      properties:
        version: {type: integer}
        agent: {type: string}
        kind: {type: string}
        id: {type: string}
        at: {$ref: "#/components/schemas/Time"}
        state: {type: string, enum: [Refused, Waiting, Planning, Accepted, Short, Overruled, Withdrawn, Ended]}
        reason: {type: string}
        plannedKWh: {type: number}
