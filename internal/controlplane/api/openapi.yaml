openapi: 3.0.3
info:
  title: airloop controller
  version: "1"
  description: |
    What the command line and the web console both use. `x-role` is the least role that a route needs.
    A value that is not known is left out. Later releases may add fields and routes: ignore those that you do not know.
    A node set is text such as `node[1-3],node7`, or `all`.
    A long answer to a GET is compressed if the request has `Accept-Encoding: gzip`.
servers:
  - url: /api/v1
security:
  - token: []
  - session: []

paths:
  /openapi.yaml:
    get:
      operationId: getOpenAPI
      summary: This file
      security: []
      responses:
        "200": {description: Done, content: {application/yaml: {}}}
        default: {$ref: "#/components/responses/Refused"}
  /session:
    post:
      operationId: logIn
      summary: Trade a token for a cookie that lasts 12 hours
      security: []
      requestBody: {required: true, content: {application/json: {schema: {$ref: "#/components/schemas/SessionRequest"}}}}
      responses:
        "200": {description: Done, content: {application/json: {schema: {$ref: "#/components/schemas/About"}}}}
        default: {$ref: "#/components/responses/Refused"}
    delete:
      operationId: logOut
      summary: Clear the cookie
      security: []
      responses:
        "200": {description: Done, content: {application/json: {schema: {type: object}}}}
        default: {$ref: "#/components/responses/Refused"}
  /controller:
    get:
      operationId: getController
      summary: The software, who you are, and how InfluxDB is doing
      x-role: view
      responses:
        "200": {description: Done, content: {application/json: {schema: {$ref: "#/components/schemas/About"}}}}
        default: {$ref: "#/components/responses/Refused"}
  /nodes:
    get:
      operationId: getNodes
      summary: Every node that is enrolled or has been seen
      x-role: view
      parameters:
        - {name: nodes, in: query, description: "Only this node set", schema: {type: string}}
      responses:
        "200": {description: Done, content: {application/json: {schema: {$ref: "#/components/schemas/Inventory"}}}}
        default: {$ref: "#/components/responses/Refused"}
  /links:
    get:
      operationId: getLinks
      summary: The 12 best links into each node, from the last round that it counted
      x-role: view
      parameters:
        - {name: into, in: query, description: "Only those into this node set", schema: {type: string}}
        - {name: node, in: query, description: "Instead, every link into and out of this one node", schema: {type: string}}
      responses:
        "200": {description: Done, content: {application/json: {schema: {$ref: "#/components/schemas/Links"}}}}
        default: {$ref: "#/components/responses/Refused"}
  /networks:
    get:
      operationId: getNetworks
      summary: The access points, stations, and ad hoc or mesh nodes of the runs that are going on
      x-role: view
      responses:
        "200": {description: Done, content: {application/json: {schema: {$ref: "#/components/schemas/Networks"}}}}
        default: {$ref: "#/components/responses/Refused"}
  /flows:
    get:
      operationId: getFlows
      summary: The flows of the runs that are going on, with their present routes
      x-role: view
      responses:
        "200": {description: Done, content: {application/json: {schema: {$ref: "#/components/schemas/Flows"}}}}
        default: {$ref: "#/components/responses/Refused"}
  /experiments:
    get:
      operationId: getExperiments
      summary: The built-in experiments
      x-role: view
      responses:
        "200": {description: Done, content: {application/json: {schema: {$ref: "#/components/schemas/Experiments"}}}}
        default: {$ref: "#/components/responses/Refused"}
  /settings:
    get:
      operationId: getSettingKeys
      summary: The keys that can be set, in the order in which they are applied
      x-role: view
      responses:
        "200": {description: Done, content: {application/json: {schema: {$ref: "#/components/schemas/SettingKeys"}}}}
        default: {$ref: "#/components/responses/Refused"}
    post:
      operationId: set
      summary: Set radios, and wait for each node. A node that fails has its own error, under status 200
      x-role: operate
      requestBody: {required: true, content: {application/json: {schema: {$ref: "#/components/schemas/SetRequest"}}}}
      responses:
        "200": {description: Done, content: {application/json: {schema: {$ref: "#/components/schemas/Outcomes"}}}}
        default: {$ref: "#/components/responses/Refused"}
  /settings/unpin:
    post:
      operationId: unpin
      summary: Give nodes back to their run's allocator
      x-role: operate
      requestBody: {required: true, content: {application/json: {schema: {$ref: "#/components/schemas/NodesRequest"}}}}
      responses:
        "200": {description: Done, content: {application/json: {schema: {$ref: "#/components/schemas/Names"}}}}
        default: {$ref: "#/components/responses/Refused"}
  /leases:
    post:
      operationId: lease
      summary: Hold all of the nodes or none. Status 409 says who holds them, and until when
      x-role: operate
      requestBody: {required: true, content: {application/json: {schema: {$ref: "#/components/schemas/LeaseRequest"}}}}
      responses:
        "200": {description: Done, content: {application/json: {schema: {$ref: "#/components/schemas/Names"}}}}
        default: {$ref: "#/components/responses/Refused"}
  /leases/release:
    post:
      operationId: release
      summary: End your leases, and restore those radios. With force, an administrator ends anyone's
      x-role: operate
      requestBody: {required: true, content: {application/json: {schema: {$ref: "#/components/schemas/NodesRequest"}}}}
      responses:
        "200": {description: Done, content: {application/json: {schema: {$ref: "#/components/schemas/Names"}}}}
        default: {$ref: "#/components/responses/Refused"}
  /runs:
    get:
      operationId: getRuns
      summary: The latest runs, and all that are still going
      x-role: view
      parameters:
        - {name: limit, in: query, description: "How many", schema: {type: integer, minimum: 0, maximum: 10000, default: 50}}
        - {name: before, in: query, description: "Only those whose id sorts before this", schema: {type: string}}
      responses:
        "200": {description: Done, content: {application/json: {schema: {$ref: "#/components/schemas/Runs"}}}}
        default: {$ref: "#/components/responses/Refused"}
    post:
      operationId: startRun
      summary: Start the experiment file in the body. Status 409 says who holds its nodes
      x-role: operate
      parameters:
        - {name: file, in: query, description: "What the file was called, for messages and as its default name", schema: {type: string}}
      requestBody: {required: true, content: {application/yaml: {}}}
      responses:
        "200": {description: Done, content: {application/json: {schema: {$ref: "#/components/schemas/Run"}}}}
        default: {$ref: "#/components/responses/Refused"}
  /runs/{id}:
    get:
      operationId: getRun
      summary: How far a run has got, and once it has ended its summary
      x-role: view
      parameters:
        - {$ref: "#/components/parameters/id"}
      responses:
        "200": {description: Done, content: {application/json: {schema: {$ref: "#/components/schemas/Run"}}}}
        default: {$ref: "#/components/responses/Refused"}
    delete:
      operationId: removeRun
      summary: Remove the results of a run that has ended. Only its owner or an administrator may
      x-role: operate
      parameters:
        - {$ref: "#/components/parameters/id"}
      responses:
        "200": {description: Done, content: {application/json: {schema: {$ref: "#/components/schemas/Run"}}}}
        default: {$ref: "#/components/responses/Refused"}
  /runs/{id}/stop:
    post:
      operationId: stopRun
      summary: Interrupt a run of yours, or as an administrator anyone's. It ends a moment later
      x-role: operate
      parameters:
        - {$ref: "#/components/parameters/id"}
      responses:
        "200": {description: Done, content: {application/json: {schema: {$ref: "#/components/schemas/Run"}}}}
        default: {$ref: "#/components/responses/Refused"}
  /runs/{id}/observation:
    get:
      operationId: getObservation
      summary: Wait up to 10 s for the observation that a run of yours wants answered, or for its last
      description: The run's allocator.method must be client. The status is 410 if it has ended without a last observation.
      x-role: operate
      parameters:
        - {$ref: "#/components/parameters/id"}
      responses:
        "200": {description: Done, content: {application/json: {schema: {$ref: "#/components/schemas/Turn"}}}}
        default: {$ref: "#/components/responses/Refused"}
  /runs/{id}/answer:
    post:
      operationId: answer
      summary: Answer the latest observation of a run of yours
      description: >-
        A bad answer gets 400, and the run goes on waiting. One that is repeated or stale gets 409,
        and one after the run's end gets 410.
      x-role: operate
      parameters:
        - {$ref: "#/components/parameters/id"}
      requestBody: {required: true, content: {application/json: {schema: {$ref: "#/components/schemas/AnswerRequest"}}}}
      responses:
        "200": {description: Done, content: {application/json: {schema: {$ref: "#/components/schemas/Answered"}}}}
        default: {$ref: "#/components/responses/Refused"}
  /runs/{id}/metrics:
    get:
      operationId: getMetrics
      summary: Whole lines from the next 4 MiB of metrics.csv
      x-role: view
      parameters:
        - {$ref: "#/components/parameters/id"}
        - {name: offset, in: query, description: "The byte to start from", schema: {type: integer, minimum: 0, default: 0}}
        - {name: metrics, in: query, description: "Only these, with commas between them", schema: {type: string}}
      responses:
        "200":
          description: Done
          headers: {Airloop-Offset: {description: The offset at which to ask for more, schema: {type: integer}}}
          content: {text/csv: {schema: {type: string}}}
        default: {$ref: "#/components/responses/Refused"}
  /runs/{id}/files/{name}:
    get:
      operationId: getFile
      summary: One of a run's files, with %2F for any slash in its name
      x-role: view
      parameters:
        - {$ref: "#/components/parameters/id"}
        - {name: name, in: path, required: true, example: report.html, schema: {type: string}}
      responses:
        "200": {description: Done, content: {"*/*": {}}}
        default: {$ref: "#/components/responses/Refused"}
  /tokens:
    get:
      operationId: getTokens
      summary: Who has a token
      x-role: administer
      responses:
        "200": {description: Done, content: {application/json: {schema: {$ref: "#/components/schemas/People"}}}}
        default: {$ref: "#/components/responses/Refused"}
    post:
      operationId: addToken
      summary: Make a token, which is not shown again
      x-role: administer
      requestBody: {required: true, content: {application/json: {schema: {$ref: "#/components/schemas/TokenRequest"}}}}
      responses:
        "200": {description: Done, content: {application/json: {schema: {$ref: "#/components/schemas/Token"}}}}
        default: {$ref: "#/components/responses/Refused"}
  /tokens/{name}:
    delete:
      operationId: revokeToken
      summary: End a person's token, sessions and leases
      x-role: administer
      parameters:
        - {name: name, in: path, required: true, schema: {type: string}}
      responses:
        "200": {description: Done, content: {application/json: {schema: {$ref: "#/components/schemas/Person"}}}}
        default: {$ref: "#/components/responses/Refused"}
  /agents:
    post:
      operationId: enroll
      summary: Make a credential for each node. With force, replace those that there are
      x-role: administer
      requestBody: {required: true, content: {application/json: {schema: {$ref: "#/components/schemas/NodesRequest"}}}}
      responses:
        "200": {description: Done, content: {application/json: {schema: {$ref: "#/components/schemas/Enrolments"}}}}
        default: {$ref: "#/components/responses/Refused"}
  /agents/revoke:
    post:
      operationId: unenroll
      summary: Revoke nodes' credentials, and disconnect their agents
      x-role: administer
      requestBody: {required: true, content: {application/json: {schema: {$ref: "#/components/schemas/NodesRequest"}}}}
      responses:
        "200": {description: Done, content: {application/json: {schema: {$ref: "#/components/schemas/Names"}}}}
        default: {$ref: "#/components/responses/Refused"}
  /audit:
    get:
      operationId: getAudit
      summary: The end of the audit log, the oldest first
      x-role: administer
      parameters:
        - {name: limit, in: query, description: "How many entries", schema: {type: integer, minimum: 0, maximum: 10000, default: 100}}
      responses:
        "200": {description: Done, content: {application/json: {schema: {$ref: "#/components/schemas/Audit"}}}}
        default: {$ref: "#/components/responses/Refused"}

components:
  securitySchemes:
    token: {type: http, scheme: bearer}
    session: {type: apiKey, in: cookie, name: airloop, description: "From POST /session, with a suffix to its name. Changes need an Origin header too"}
  parameters:
    id: {name: id, in: path, required: true, schema: {type: string}}
  responses:
    Refused:
      description: 400 for bad input, 401 without a good token, 403 for too low a role or a foreign Host or Origin, 404, or 409 for what is taken
      content: {application/json: {schema: {$ref: "#/components/schemas/Error"}}}
  schemas:
    Error:
      type: object
      required: [error]
      properties:
        error: {type: string}
    Turn:
      type: object
      description: It is empty if no observation came in time
      properties:
        number: {type: integer, description: "It counts the run's observations from 1"}
        observation: {type: object, description: What an external allocator reads}
        last: {type: boolean, description: "The run has ended, and takes no answer"}
    AnswerRequest:
      type: object
      required: [number, answer]
      properties:
        number: {type: integer, description: That of the observation}
        answer: {type: object, description: "What an external allocator writes, of at most 1 MiB"}
    Answered:
      type: object
      required: [number]
      properties:
        number: {type: integer}
    About:
      type: object
      required: [software, time, you]
      properties:
        software: {type: string}
        time: {type: string, format: date-time}
        you: {$ref: "#/components/schemas/Person"}
        influx: {$ref: "#/components/schemas/Influx"}
        malformed: {type: integer, description: Messages from nodes that were dropped since the controller started}
        disk:
          type: object
          description: The one that holds the results
          required: [reserve_bytes, run_quota_bytes]
          properties:
            free_bytes: {type: integer}
            reserve_bytes: {type: integer, description: What runs leave free}
            run_quota_bytes: {type: integer, description: The most that one run may write}
        broker:
          type: object
          description: Present if the embedded broker has broken down since the controller started
          properties:
            broken: {type: boolean, description: It admits no clients now}
            cause: {type: string}
            restarts: {type: integer}
            restarted: {type: string, format: date-time}
    Influx:
      type: object
      required: [url, bucket, queued, sent, dropped]
      properties:
        url: {type: string}
        bucket: {type: string}
        queued: {type: integer, description: "Points, like the two below"}
        sent: {type: integer}
        dropped: {type: integer}
        drop_cause: {type: string}
        error: {type: string, description: "Why nothing gets through at present"}
    Inventory:
      type: object
      required: [nodes]
      properties:
        nodes: {type: object, additionalProperties: {$ref: "#/components/schemas/Node"}}
    Node:
      type: object
      required: [online]
      properties:
        online: {type: boolean}
        software: {type: string}
        kernel: {type: string}
        radio: {type: string}
        driver: {type: string}
        power_range_dbm: {type: array, items: {type: number}, minItems: 2, maxItems: 2, description: "The least and the most"}
        max_cw: {type: integer}
        unusable: {type: string, description: "Why the radio cannot be used"}
        no_power: {type: string, description: "Why its power cannot be set"}
        no_cw: {type: string, description: "Why its window cannot be set"}
        no_rate: {type: string, description: "Why its bit rate cannot be set"}
        power_doubt: {type: string, description: "Why a power that it accepts may not be the one that it sends"}
        setup: {type: string, description: "How the agent runs the radio, such as ap, adhoc or attached"}
        unverified: {type: boolean, description: "The agent does not know its driver"}
        calibration: {$ref: "#/components/schemas/Calibration"}
        asked: {$ref: "#/components/schemas/Setting"}
        power_dbm: {type: number, description: "As read back, like the four below"}
        auto_power: {type: boolean}
        backoff_s: {type: number}
        cw: {type: integer}
        channel: {type: integer}
        settings: {type: array, items: {$ref: "#/components/schemas/SettingState"}, description: Every key that is asked for or was read back}
        pinned: {type: array, items: {type: string}, description: "The keys that are pinned. A pinned cw is listed as backoff"}
        lease: {$ref: "#/components/schemas/Lease"}
        at_m: {type: array, items: {type: number}, minItems: 2, maxItems: 2, description: "By the last run that placed it"}
    Setting:
      type: object
      properties:
        power_dbm: {type: number}
        auto_power: {type: boolean, description: "The driver chooses the power"}
        backoff_s: {type: number, description: "The mean wait before a frame"}
    SettingKeys:
      type: object
      required: [keys]
      properties:
        keys:
          type: array
          items:
            type: object
            required: [key, description]
            additionalProperties: false
            properties:
              key: {type: string}
              description: {type: string}
    Assignment:
      type: object
      required: [key, value]
      properties:
        key: {type: string, description: "One of those from GET /settings"}
        value: {type: string, description: "As an experiment file has it, such as 10dBm, 36 or auto"}
    SettingState:
      type: object
      required: [key]
      properties:
        key: {type: string}
        asked: {type: string, description: "In words"}
        applied: {type: string, description: "As read back, in words"}
        pinned: {type: boolean}
    SettingResult:
      type: object
      required: [key, asked]
      properties:
        key: {type: string}
        asked: {type: string, description: "In words"}
        applied: {type: string, description: "As read back, in words"}
        note: {type: string, description: "Why the two differ"}
        error: {type: string, description: "In place of applied"}
    Calibration:
      type: object
      description: "A node's latest. The results of its run have the curves"
      required: [measured, run, verdict]
      additionalProperties: false
      properties:
        measured: {type: string, format: date-time}
        run: {type: string}
        outdated: {type: boolean, description: "The card, its driver, its setup or the kernel has changed since"}
        verdict: {type: string}
        faults:
          type: array
          items:
            type: object
            required: [kind, text]
            additionalProperties: false
            properties:
              kind: {type: string}
              text: {type: string}
        power_response: {type: number, description: "The share of a change of power that reaches the air"}
        window_response: {type: number, description: "The same for the contention window"}
        fixed_rate_bps: {type: integer, description: "The bit rate of all its frames, if it obeys no other"}
        max_frames_pps: {type: number}
        notes: {type: array, items: {type: string}, description: "What could not be measured, and why"}
        findings: {$ref: "#/components/schemas/Findings"}
    Findings:
      type: object
      description: "What a calibration measured, in the words that airloop calibrate prints"
      properties:
        hears: {type: string}
        heard_by: {type: string}
        power: {type: string}
        rates: {type: string}
        cw: {type: string}
        frames: {type: string}
    Lease:
      type: object
      required: [holder, until]
      properties:
        holder: {type: string}
        until: {type: string, format: date-time}
        run: {type: string, description: "If it is the holder's run that has the node"}
        run_until: {type: string, format: date-time}
        waits: {type: boolean, description: "The run still waits for some node, so run_until is the latest that it may end"}
    Links:
      type: object
      required: [links]
      properties:
        links: {type: array, items: {$ref: "#/components/schemas/Link"}}
    Link:
      type: object
      required: [from, to, age_s]
      properties:
        from: {type: string}
        to: {type: string}
        signal_dbm: {type: number}
        delivery: {type: number, description: "The share of the sender's broadcasts that were heard"}
        age_s: {type: number}
    Networks:
      type: object
      required: [members]
      properties:
        members: {type: array, items: {$ref: "#/components/schemas/Member"}}
    Member:
      type: object
      required: [node, run, mode, ssid]
      properties:
        node: {type: string}
        run: {type: string}
        mode: {type: string, description: "ap, station, adhoc or mesh"}
        ssid: {type: string}
        protected: {type: boolean, description: "It has a passphrase, which is never shown"}
        channel: {type: integer}
        not_joined: {type: string, description: "Why a station has no access point, or why an access point is not up"}
        access_point: {type: string, description: "The node that a station has joined, or its MAC address if it is not in the run"}
        connected_s: {type: number, description: "How long ago the station joined"}
        downlink: {$ref: "#/components/schemas/Direction"}
        uplink: {$ref: "#/components/schemas/Direction"}
    Direction:
      type: object
      description: "One way between a station and its access point"
      properties:
        signal_dbm: {type: number, description: "At the receiver"}
        rate_bps: {type: integer, description: "The sender's bit rate"}
    Flows:
      type: object
      required: [flows]
      properties:
        flows: {type: array, items: {$ref: "#/components/schemas/Flow"}}
    Flow:
      type: object
      required: [name, run, transport]
      properties:
        name: {type: string}
        run: {type: string}
        transport: {type: string}
        sources: {type: array, items: {type: string}}
        receivers: {type: array, items: {type: string}}
        floods: {type: boolean, description: "It is broadcast to whoever hears it, and so has relays in place of hops"}
        relays: {type: array, items: {type: string}, description: "The nodes other than sources that sent it in their last round"}
        hops:
          type: array
          description: "Its present route. If nodes choose their own next hops, those that they have used in the run"
          items:
            type: object
            required: [from, to]
            additionalProperties: false
            properties:
              from: {type: string}
              to: {type: string}
              tree: {type: integer, description: "From 0, for a flow that has several"}
    SetRequest:
      type: object
      required: [nodes]
      properties:
        nodes: {type: string, description: "A node set. Give one of the other four"}
        settings: {type: array, items: {$ref: "#/components/schemas/Assignment"}, description: Any settings that are to be made together}
        power_dbm: {type: number}
        auto_power: {type: boolean, description: "The driver chooses the power"}
        backoff_s: {type: number, description: "The mean wait before a frame"}
    Outcomes:
      type: object
      required: [nodes]
      properties:
        nodes: {type: object, additionalProperties: {$ref: "#/components/schemas/Outcome"}}
    Outcome:
      type: object
      required: [asked]
      properties:
        asked: {type: string, description: "In words"}
        applied: {type: string, description: "In words"}
        note: {type: string, description: "Why the two differ"}
        error: {type: string, description: "In place of applied, if any setting was refused"}
        results: {type: array, items: {$ref: "#/components/schemas/SettingResult"}, description: "One for each setting. The four above sum them up"}
        power_dbm: {type: number, description: "As read back, like the four below"}
        auto_power: {type: boolean}
        backoff_s: {type: number}
        cw: {type: integer}
        channel: {type: integer}
        lease: {$ref: "#/components/schemas/Lease"}
    NodesRequest:
      type: object
      required: [nodes]
      properties:
        nodes: {type: string, description: "A node set"}
        force: {type: boolean}
    LeaseRequest:
      type: object
      required: [nodes, duration_s]
      properties:
        nodes: {type: string, description: "A node set"}
        duration_s: {type: number, minimum: 1, maximum: 604800}
    Names:
      type: object
      required: [nodes]
      properties:
        nodes: {type: array, items: {type: string}}
        lease: {$ref: "#/components/schemas/Lease"}
        offline: {type: array, items: {type: string}, description: Those of the nodes of a new lease that are not online}
    Experiments:
      type: object
      required: [experiments]
      properties:
        experiments: {type: array, items: {$ref: "#/components/schemas/Experiment"}}
    Experiment:
      type: object
      required: [name, description, text]
      properties:
        name: {type: string}
        description: {type: string}
        text: {type: string}
    Runs:
      type: object
      required: [runs]
      properties:
        runs: {type: array, items: {$ref: "#/components/schemas/Run"}}
        more: {type: boolean, description: "There are earlier ones"}
    Run:
      type: object
      required: [id, name, state, started, elapsed_s]
      properties:
        id: {type: string}
        name: {type: string}
        owner: {type: string}
        state: {type: string, enum: [starting, running, completed, interrupted, failed]}
        started: {type: string, format: date-time}
        elapsed_s: {type: number}
        duration_s: {type: number, description: "Until it has ended"}
        files: {type: array, items: {type: string}, description: "Those of its results; not in a list"}
        bytes: {type: integer, description: "The size of its results, in a list"}
        waiting: {type: array, items: {type: string}}
        warnings:
          type: array
          items: {type: string}
          description: "Those that stood when its measurement started, until it has ended"
        summary: {type: object, description: "summary.json, once it has ended; not in a list"}
    SessionRequest:
      type: object
      required: [token]
      properties:
        token: {type: string}
    People:
      type: object
      required: [people]
      properties:
        people: {type: array, items: {$ref: "#/components/schemas/Person"}}
    Person:
      type: object
      required: [name, role]
      properties:
        name: {type: string}
        role: {type: string, enum: [view, operate, administer]}
        created: {type: string, format: date-time}
    TokenRequest:
      type: object
      required: [name, role]
      properties:
        name: {type: string}
        role: {type: string, enum: [view, operate, administer]}
    Token:
      type: object
      required: [name, role, token, url]
      properties:
        name: {type: string}
        role: {type: string, enum: [view, operate, administer]}
        created: {type: string, format: date-time}
        token: {type: string}
        url: {type: string}
        pin: {type: string, description: "The SHA-256 fingerprint of the server's certificate"}
        ca: {type: string, description: "The PEM of the site's authority"}
    Enrolments:
      type: object
      required: [credentials]
      properties:
        credentials: {type: array, items: {$ref: "#/components/schemas/Credential"}}
        mosquitto: {$ref: "#/components/schemas/Mosquitto"}
    Credential:
      type: object
      required: [version, broker, prefix]
      properties:
        version: {type: integer}
        broker: {$ref: "#/components/schemas/Broker"}
        prefix: {type: string}
    Broker:
      type: object
      required: [url]
      properties:
        url: {type: string}
        user: {type: string, description: "The node's name"}
        password: {type: string}
        pin: {type: string, description: "The SHA-256 fingerprint of the server's certificate"}
        ca: {type: string, description: "The PEM of the site's authority"}
    Mosquitto:
      type: object
      required: [passwords, acl]
      properties:
        passwords: {type: string, description: "Lines for its password_file"}
        acl: {type: string, description: "Its acl_file"}
    Audit:
      type: object
      required: [entries]
      properties:
        entries: {type: array, items: {$ref: "#/components/schemas/Entry"}}
    Entry:
      type: object
      required: [version, time, who, action]
      properties:
        version: {type: integer}
        time: {type: string, format: date-time}
        who: {type: string}
        from: {type: string}
        action: {type: string}
        target: {type: string}
        detail: {type: string}
        error: {type: string}
        omitted: {type: integer, description: "The same person's earlier refused requests and logins that are not listed"}
