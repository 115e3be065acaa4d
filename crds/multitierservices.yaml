# Generated from the models in tierwise.api by `make crds`.
apiVersion: apiextensions.k8s.io/v1
kind: CustomResourceDefinition
metadata:
  name: multitierservices.tierwise.dev
spec:
  group: tierwise.dev
  scope: Namespaced
  names:
    kind: MultiTierService
    plural: multitierservices
    singular: multitierservice
    shortNames:
    - mts
    categories:
    - tierwise
  versions:
  - name: v1alpha1
    served: true
    storage: true
    subresources:
      status: {}
    additionalPrinterColumns:
    - name: Ready
      type: string
      jsonPath: .status.conditions[?(@.type=="Ready")].status
    - name: Reason
      type: string
      jsonPath: .status.conditions[?(@.type=="Ready")].reason
    - name: Active
      type: integer
      jsonPath: .status.active
    - name: Passive
      type: integer
      jsonPath: .status.passive
    - name: Burst
      type: integer
      jsonPath: .status.burst
    - name: Mean
      type: string
      jsonPath: .status.prediction.meanResponseTime
    - name: Percentile
      type: string
      jsonPath: .status.prediction.percentileResponseTime
    - name: Message
      type: string
      jsonPath: .status.conditions[?(@.type=="Ready")].message
      priority: 1
    - name: Age
      type: date
      jsonPath: .metadata.creationTimestamp
    schema:
      openAPIV3Schema:
        description: A service of one or more tiers, which Tierwise sizes, places and keeps running.
        properties:
          apiVersion:
            type: string
          kind:
            type: string
          metadata:
            type: object
          spec:
            properties:
              policyRef:
                properties:
                  name:
                    description: The name of an object in the service's namespace.
                    maxLength: 253
                    pattern: ^[a-z0-9]([-a-z0-9]*[a-z0-9])?(\.[a-z0-9]([-a-z0-9]*[a-z0-9])?)*$
                    type: string
                required:
                - name
                type: object
                description: The ReplicationPolicy that holds the target. Optional when patterns are given.
              demand:
                properties:
                  requestsPerSecond:
                    minimum: 0
                    type: number
                    description: The rate at which requests arrive at the service. With a query, it is used until
                      there is a measurement.
                  prometheus:
                    properties:
                      query:
                        description: 'PromQL that gives one number: the requests a second that arrive at the service.'
                        maxLength: 8192
                        pattern: \S
                        type: string
                    required:
                    - query
                    type: object
                    description: Measures the rate at which requests arrive.
                  headroomPercent:
                    maximum: 1000
                    minimum: 0
                    type: number
                    description: The service is sized for this much more than its demand. The default is 10 for
                      a measured demand, and 0 for requestsPerSecond.
                  deadBandPercent:
                    exclusiveMaximum: true
                    minimum: 0
                    type: number
                    description: A measurement within this much of the figure in use changes nothing. The default
                      is 10.
                    maximum: 100
                  scaleDownWindow:
                    maxLength: 64
                    pattern: "^(?:([0-9]+(?:\\.[0-9]*)?|\\.[0-9]+)(ns|us|\xB5s|ms|s|m|h))+$"
                    type: string
                    x-kubernetes-validations:
                    - message: must be longer than zero
                      rule: duration(self) > duration('0s')
                    description: How long measurements must stay lower before the figure in use follows them. The
                      default is 5m.
                  reservation:
                    properties:
                      probabilityPercent:
                        description: The promised chance, such as 95, that the room suffices to keep the target.
                        exclusiveMinimum: true
                        maximum: 100
                        type: number
                        minimum: 1
                      range:
                        properties:
                          min:
                            description: The fewest requests a second.
                            maximum: 1000000000.0
                            minimum: 0
                            type: number
                          max:
                            description: The most requests a second.
                            maximum: 1000000000.0
                            minimum: 0
                            type: number
                        required:
                        - min
                        - max
                        type: object
                        x-kubernetes-validations:
                        - message: max must be at least min
                          rule: double(self.max) >= double(self.min)
                        description: Every demand in this range is equally likely.
                      quantiles:
                        items:
                          properties:
                            percentile:
                              description: The percentage of the time during which demand is at most requestsPerSecond.
                              maximum: 100
                              minimum: 0
                              type: number
                            requestsPerSecond:
                              description: The demand at that percentile.
                              maximum: 1000000000.0
                              minimum: 0
                              type: number
                          required:
                          - percentile
                          - requestsPerSecond
                          type: object
                        maxItems: 32
                        minItems: 1
                        type: array
                        x-kubernetes-validations:
                        - message: each percentile must be given once, and a higher one must not have a lower requestsPerSecond
                          rule: self.all(a, self.exists_one(b, double(b.percentile) == double(a.percentile)) &&
                            self.all(b, double(b.percentile) < double(a.percentile) || double(b.requestsPerSecond)
                            >= double(a.requestsPerSecond)))
                        description: Points of the distribution of demand, which is taken to be even between them.
                      history:
                        properties:
                          window:
                            description: How far back the demand's query is read, such as 168h.
                            maxLength: 64
                            pattern: "^(?:([0-9]+(?:\\.[0-9]*)?|\\.[0-9]+)(ns|us|\xB5s|ms|s|m|h))+$"
                            type: string
                            x-kubernetes-validations:
                            - message: must be longer than zero
                              rule: duration(self) > duration('0s')
                        required:
                        - window
                        type: object
                        description: Takes the distribution from the past of demand.prometheus. Until that is known,
                          range or quantiles apply, or nothing is held.
                      tiers:
                        default: Correlated
                        description: Correlated tiers all see the same demand, so the chance is that of the weakest.
                          Independent ones each draw their own, so their chances multiply.
                        enum:
                        - Correlated
                        - Independent
                        type: string
                    required:
                    - probabilityPercent
                    type: object
                    x-kubernetes-validations:
                    - message: give range, quantiles or history
                      rule: has(self.range) || has(self.quantiles) || has(self.history)
                    - message: give either range or quantiles
                      rule: '!(has(self.range) && has(self.quantiles))'
                    - message: the highest of the quantiles must be at probabilityPercent or above
                      rule: '!has(self.quantiles) || self.quantiles.exists(q, double(q.percentile) >= double(self.probabilityPercent))'
                    description: Holds room for the replicas that a higher demand would need.
                type: object
                x-kubernetes-validations:
                - message: give requestsPerSecond, prometheus or both
                  rule: has(self.requestsPerSecond) || has(self.prometheus)
                - message: a reservation from history needs the demand's prometheus query
                  rule: '!has(self.reservation) || !has(self.reservation.history) || has(self.prometheus)'
                description: The load to size for.
              clients:
                items:
                  properties:
                    name:
                      description: The client's name, unique in the service.
                      maxLength: 63
                      pattern: ^[a-z0-9]([-a-z0-9]*[a-z0-9])?$
                      type: string
                    requestsPerSecond:
                      maximum: 1000000000.0
                      minimum: 0
                      type: number
                      description: The rate at which its requests arrive. With a query, it is used until there is
                        a measurement.
                    prometheus:
                      properties:
                        query:
                          description: 'PromQL that gives one number: the requests a second that arrive at the service.'
                          maxLength: 8192
                          pattern: \S
                          type: string
                      required:
                      - query
                      type: object
                      description: Measures the rate at which its requests arrive.
                    roundTripTimes:
                      additionalProperties:
                        maxLength: 64
                        pattern: "^(?:([0-9]+(?:\\.[0-9]*)?|\\.[0-9]+)(ns|us|\xB5s|ms|s|m|h))+$"
                        type: string
                        x-kubernetes-validations:
                        - message: must be an hour at most
                          rule: duration(self) <= duration('1h')
                      description: By site, which is local or the name of a FederationPeer. The client uses no site
                        that is left out.
                      maxProperties: 128
                      minProperties: 1
                      type: object
                    roundTripQueries:
                      additionalProperties:
                        maxLength: 8192
                        pattern: \S
                        type: string
                      maxProperties: 128
                      type: object
                      description: 'By site, PromQL that gives one number: the seconds that a round trip takes.'
                    headroomPercent:
                      maximum: 1000
                      minimum: 0
                      type: number
                      description: Sites are sized for this much more than its demand. The default is 10 for a measured
                        demand, and 0 for requestsPerSecond.
                    deadBandPercent:
                      exclusiveMaximum: true
                      minimum: 0
                      type: number
                      description: A measurement within this much of the figure in use changes nothing. The default
                        is 10.
                      maximum: 100
                    scaleDownWindow:
                      maxLength: 64
                      pattern: "^(?:([0-9]+(?:\\.[0-9]*)?|\\.[0-9]+)(ns|us|\xB5s|ms|s|m|h))+$"
                      type: string
                      x-kubernetes-validations:
                      - message: must be longer than zero
                        rule: duration(self) > duration('0s')
                      description: How long measurements must stay lower before the figure in use follows them.
                        The default is 5m.
                    httpRoute:
                      properties:
                        name:
                          description: The name of a Gateway API HTTPRoute in the service's namespace.
                          maxLength: 253
                          pattern: ^[a-z0-9]([-a-z0-9]*[a-z0-9])?(\.[a-z0-9]([-a-z0-9]*[a-z0-9])?)*$
                          type: string
                        rule:
                          maxLength: 253
                          pattern: ^[a-z0-9]([-a-z0-9]*[a-z0-9])?(\.[a-z0-9]([-a-z0-9]*[a-z0-9])?)*$
                          type: string
                          description: The name of the rule that this client's requests match. Needed if the route
                            has several.
                      required:
                      - name
                      type: object
                      description: Where to write its weights.
                  required:
                  - name
                  - roundTripTimes
                  type: object
                  x-kubernetes-validations:
                  - message: give requestsPerSecond, prometheus or both
                    rule: has(self.requestsPerSecond) || has(self.prometheus)
                  - message: a site in roundTripQueries needs an entry in roundTripTimes, to use until it is measured
                    rule: '!has(self.roundTripQueries) || self.roundTripQueries.all(s, s in self.roundTripTimes)'
                  - message: a rule of an HTTPRoute holds 16 backends, so give no more roundTripTimes
                    rule: '!has(self.httpRoute) || size(self.roundTripTimes) <= 16'
                maxItems: 200
                minItems: 1
                type: array
                description: The load by origin, in place of demand. The service is then split over this cluster
                  and its peers.
                x-kubernetes-list-map-keys:
                - name
                x-kubernetes-list-type: map
              routing:
                properties:
                  tier:
                    maxLength: 63
                    pattern: ^[a-z0-9]([-a-z0-9]*[a-z0-9])?$
                    type: string
                    description: The tier at which requests enter. The default is the first.
                  drainTime:
                    maxLength: 64
                    pattern: "^(?:([0-9]+(?:\\.[0-9]*)?|\\.[0-9]+)(ns|us|\xB5s|ms|s|m|h))+$"
                    type: string
                    x-kubernetes-validations:
                    - message: must be longer than zero
                      rule: duration(self) > duration('0s')
                    description: How long replicas run on after the weights have stopped counting on them. The default
                      is 10s.
                  backends:
                    additionalProperties:
                      maxLength: 253
                      pattern: ^[a-z0-9]([-a-z0-9]*[a-z0-9])?(\.[a-z0-9]([-a-z0-9]*[a-z0-9])?)*$
                      type: string
                    maxProperties: 128
                    type: object
                    description: By site, the name of a backend of your own that stands for it in the HTTPRoutes.
                type: object
                description: How the clients' traffic reaches the sites.
              profile:
                items:
                  properties:
                    requestsPerSecond:
                      description: The load on one replica.
                      maximum: 1000000000.0
                      minimum: 0
                      type: number
                    responseTime:
                      description: 'What was measured at that load: the time at the target''s percentile, or else
                        the mean.'
                      maxLength: 64
                      pattern: "^(?:([0-9]+(?:\\.[0-9]*)?|\\.[0-9]+)(ns|us|\xB5s|ms|s|m|h))+$"
                      type: string
                      x-kubernetes-validations:
                      - message: must be longer than zero
                        rule: duration(self) > duration('0s')
                  required:
                  - requestsPerSecond
                  - responseTime
                  type: object
                maxItems: 64
                minItems: 1
                type: array
                x-kubernetes-validations:
                - message: a profile's requestsPerSecond must rise and end above 0, and its responseTime must not
                    fall
                  rule: self.map(p, double(p.requestsPerSecond)).isSorted() && self.map(p, duration(p.responseTime)).isSorted()
                    && self.exists(p, double(p.requestsPerSecond) > 0.0) && self.all(p, self.exists_one(q, double(q.requestsPerSecond)
                    == double(p.requestsPerSecond)))
                description: 'With clients and one tier: a replica''s measured response time against its load, in
                  place of a model.'
              tiers:
                description: The tiers that a request passes through.
                items:
                  properties:
                    name:
                      description: The tier's name, unique in the service.
                      maxLength: 63
                      pattern: ^[a-z0-9]([-a-z0-9]*[a-z0-9])?$
                      type: string
                    template:
                      properties:
                        metadata:
                          type: object
                          x-kubernetes-preserve-unknown-fields: true
                        spec:
                          properties:
                            containers:
                              items:
                                properties:
                                  resources:
                                    properties:
                                      requests:
                                        additionalProperties:
                                          maxLength: 64
                                          minimum: 0
                                          pattern: ^\+?([0-9]+(?:\.[0-9]*)?|\.[0-9]+)([KMGTPE]i|[numkMGTPE]|[eE][+-]?[0-9]{1,2})?$
                                          x-kubernetes-preserve-unknown-fields: true
                                        type: object
                                      limits:
                                        additionalProperties:
                                          maxLength: 64
                                          minimum: 0
                                          pattern: ^\+?([0-9]+(?:\.[0-9]*)?|\.[0-9]+)([KMGTPE]i|[numkMGTPE]|[eE][+-]?[0-9]{1,2})?$
                                          x-kubernetes-preserve-unknown-fields: true
                                        type: object
                                    type: object
                                    x-kubernetes-preserve-unknown-fields: true
                                type: object
                                x-kubernetes-preserve-unknown-fields: true
                              minItems: 1
                              type: array
                            initContainers:
                              items:
                                properties:
                                  resources:
                                    properties:
                                      requests:
                                        additionalProperties:
                                          maxLength: 64
                                          minimum: 0
                                          pattern: ^\+?([0-9]+(?:\.[0-9]*)?|\.[0-9]+)([KMGTPE]i|[numkMGTPE]|[eE][+-]?[0-9]{1,2})?$
                                          x-kubernetes-preserve-unknown-fields: true
                                        type: object
                                      limits:
                                        additionalProperties:
                                          maxLength: 64
                                          minimum: 0
                                          pattern: ^\+?([0-9]+(?:\.[0-9]*)?|\.[0-9]+)([KMGTPE]i|[numkMGTPE]|[eE][+-]?[0-9]{1,2})?$
                                          x-kubernetes-preserve-unknown-fields: true
                                        type: object
                                    type: object
                                    x-kubernetes-preserve-unknown-fields: true
                                type: object
                                x-kubernetes-preserve-unknown-fields: true
                              type: array
                          required:
                          - containers
                          type: object
                          x-kubernetes-preserve-unknown-fields: true
                      required:
                      - spec
                      type: object
                      x-kubernetes-preserve-unknown-fields: true
                      description: A pod template. Tierwise keeps Deployments and a Service for it.
                    workloadRef:
                      properties:
                        name:
                          description: The name of an object in the service's namespace.
                          maxLength: 253
                          pattern: ^[a-z0-9]([-a-z0-9]*[a-z0-9])?(\.[a-z0-9]([-a-z0-9]*[a-z0-9])?)*$
                          type: string
                      required:
                      - name
                      type: object
                      description: An existing Deployment to adopt as the active replicas. Only its replica count
                        is changed, and with nodeAttributes its node affinity.
                    serviceRate:
                      exclusiveMinimum: true
                      maximum: 1000000000.0
                      type: number
                      description: The requests a second that one worker completes. Needed with a policy, unless
                        visits is 0.
                      minimum: 0
                    serviceTime:
                      properties:
                        distribution:
                          description: Any but Exponential needs a policy with the model Simulation, or no policy.
                          enum:
                          - Exponential
                          - Lognormal
                          - Constant
                          - Empirical
                          type: string
                        coefficientOfVariation:
                          exclusiveMinimum: true
                          maximum: 10
                          type: number
                          description: A lognormal's standard deviation over its mean. That of exponential times
                            is 1.
                          minimum: 0
                        samples:
                          items:
                            exclusiveMinimum: true
                            type: number
                            minimum: 0
                          maxItems: 10000
                          minItems: 1
                          type: array
                          description: Measured service times, without waiting, in any one unit. They give the shape
                            only, and are scaled to a mean of 1 / serviceRate.
                      required:
                      - distribution
                      type: object
                      x-kubernetes-validations:
                      - message: give coefficientOfVariation with the distribution Lognormal, and with no other
                        rule: has(self.coefficientOfVariation) == (self.distribution == 'Lognormal')
                      - message: give samples with the distribution Empirical, and with no other
                        rule: has(self.samples) == (self.distribution == 'Empirical')
                      description: How service times vary around 1 / serviceRate. The default is exponentially.
                    prometheus:
                      properties:
                        query:
                          description: 'PromQL that gives one number: the mean seconds that a worker spends on a
                            call, without queueing.'
                          maxLength: 8192
                          pattern: \S
                          type: string
                      required:
                      - query
                      type: object
                      description: Measures the tier's service time. serviceRate is used until there is a measurement.
                    concurrency:
                      default: 1
                      description: The workers in one replica.
                      maximum: 10000
                      minimum: 1
                      type: integer
                    visits:
                      default: 1
                      description: 'The mean number of calls to this tier for one request. At 0 the tier is placed
                        but not sized: it runs minReplicas.'
                      maximum: 1000
                      minimum: 0
                      type: number
                    overheadPercent:
                      default: 0
                      description: The percentage of its capacity that each replica loses for every other active
                        replica of the tier.
                      exclusiveMaximum: true
                      minimum: 0
                      type: number
                      maximum: 100
                    optional:
                      default: false
                      description: Whether the service may run without this tier when there is no room for it.
                      type: boolean
                    minReplicas:
                      default: 1
                      description: The fewest active replicas.
                      maximum: 10000
                      minimum: 1
                      type: integer
                    maxReplicas:
                      maximum: 10000
                      minimum: 1
                      type: integer
                      description: The most replicas, active and passive together.
                    standbyRequests:
                      properties:
                        cpu:
                          maxLength: 64
                          minimum: 0
                          pattern: ^\+?([0-9]+(?:\.[0-9]*)?|\.[0-9]+)([KMGTPE]i|[numkMGTPE]|[eE][+-]?[0-9]{1,2})?$
                          x-kubernetes-preserve-unknown-fields: true
                          description: A passive pod's CPU request.
                        memory:
                          maxLength: 64
                          minimum: 0
                          pattern: ^\+?([0-9]+(?:\.[0-9]*)?|\.[0-9]+)([KMGTPE]i|[numkMGTPE]|[eE][+-]?[0-9]{1,2})?$
                          x-kubernetes-preserve-unknown-fields: true
                          description: A passive pod's memory request.
                      type: object
                      description: A passive pod's total requests. A resource that is left out stays at the active
                        amount. Only CPU and memory can be named, because Kubernetes resizes no other in place.
                    maxPerNode:
                      default: 1
                      description: The most replicas of this tier on one node, active and passive together.
                      maximum: 1000000
                      minimum: 1
                      type: integer
                    nodeAttributes:
                      properties:
                        cpu:
                          properties:
                            min:
                              maximum: 1000000
                              minimum: 0
                              type: integer
                              description: The fewest CPUs.
                            max:
                              maximum: 1000000
                              minimum: 0
                              type: integer
                              description: The most CPUs.
                          type: object
                          x-kubernetes-validations:
                          - message: give min, max or both
                            rule: has(self.min) || has(self.max)
                          - message: max must be at least min
                            rule: '!has(self.min) || !has(self.max) || self.min <= self.max'
                          description: The node's capacity in whole CPUs.
                        memory:
                          properties:
                            min:
                              maxLength: 64
                              pattern: ^\+?([0-9]+(?:\.[0-9]*)?|\.[0-9]+)([KMGTPE]i|[numkMGTPE]|[eE][+-]?[0-9]{1,2})?$
                              type: string
                              description: The least memory, such as 30Gi. A node reports a little less than its
                                machine has.
                            max:
                              maxLength: 64
                              pattern: ^\+?([0-9]+(?:\.[0-9]*)?|\.[0-9]+)([KMGTPE]i|[numkMGTPE]|[eE][+-]?[0-9]{1,2})?$
                              type: string
                              description: The most memory.
                          type: object
                          x-kubernetes-validations:
                          - message: give min, max or both
                            rule: has(self.min) || has(self.max)
                          - message: max must be at least min
                            rule: '!has(self.min) || !has(self.max) || !quantity(self.min).isGreaterThan(quantity(self.max))'
                          description: The node's capacity in memory.
                        labels:
                          items:
                            properties:
                              key:
                                description: A node label whose value is a number. A node without it is ruled out.
                                maxLength: 317
                                pattern: ^([a-z0-9]([-a-z0-9]*[a-z0-9])?(\.[a-z0-9]([-a-z0-9]*[a-z0-9])?)*/)?[A-Za-z0-9]([-A-Za-z0-9_.]{0,61}[A-Za-z0-9])?$
                                type: string
                              min:
                                maximum: 1000000000000000.0
                                minimum: 0
                                type: number
                                description: Its least value.
                              max:
                                maximum: 1000000000000000.0
                                minimum: 0
                                type: number
                                description: Its greatest value.
                              decimal:
                                default: false
                                description: Whether its values may have decimals, of which three count. A min or
                                  max that has some implies it.
                                type: boolean
                            required:
                            - key
                            type: object
                            x-kubernetes-validations:
                            - message: give min, max or both
                              rule: has(self.min) || has(self.max)
                            - message: max must be at least min
                              rule: '!has(self.min) || !has(self.max) || double(self.min) <= double(self.max)'
                          maxItems: 16
                          type: array
                          description: Any other figure that a node label holds.
                          x-kubernetes-list-map-keys:
                          - key
                          x-kubernetes-list-type: map
                      type: object
                      description: The least and the most that its nodes may have. They become required node affinity
                        on its Deployments, so a change rolls its pods.
                    burst:
                      enum:
                      - Allowed
                      - Never
                      type: string
                      description: Whether active replicas may be assigned to a peer. The default is Never for a
                        tier with a volume claim, and otherwise Allowed.
                  required:
                  - name
                  type: object
                  x-kubernetes-validations:
                  - message: give either template or workloadRef
                    rule: has(self.template) != has(self.workloadRef)
                  - message: maxReplicas must be at least minReplicas
                    rule: '!has(self.maxReplicas) || self.maxReplicas >= self.minReplicas'
                maxItems: 100
                minItems: 1
                type: array
                x-kubernetes-list-map-keys:
                - name
                x-kubernetes-list-type: map
              patterns:
                items:
                  properties:
                    active:
                      additionalProperties:
                        maximum: 10000
                        minimum: 1
                        type: integer
                      description: Active replicas by tier. Every tier must be named.
                      maxProperties: 100
                      type: object
                    passive:
                      additionalProperties:
                        maximum: 10000
                        minimum: 0
                        type: integer
                      description: Passive replicas by tier. A tier that is left out has none.
                      maxProperties: 100
                      type: object
                  required:
                  - active
                  type: object
                maxItems: 256
                minItems: 1
                type: array
                description: Replica counts to choose among, instead of deriving them. With a policy, those that
                  miss its target are used only when all do.
              rules:
                items:
                  properties:
                    type:
                      description: Together keeps all replicas of the tiers in one domain. Apart lets no two of
                        the tiers share a domain, or with a single tier no two of its replicas. Spread puts the
                        active replicas of each tier in at least minDomains.
                      enum:
                      - Together
                      - Apart
                      - Spread
                      type: string
                    tiers:
                      description: The tiers that it binds.
                      items:
                        maxLength: 63
                        pattern: ^[a-z0-9]([-a-z0-9]*[a-z0-9])?$
                        type: string
                      maxItems: 100
                      minItems: 1
                      type: array
                    scope:
                      description: 'What a domain is: Node, Zone, Cluster, or the key of a node label. A peer is
                        always one domain.'
                      maxLength: 317
                      pattern: ^([a-z0-9]([-a-z0-9]*[a-z0-9])?(\.[a-z0-9]([-a-z0-9]*[a-z0-9])?)*/)?[A-Za-z0-9]([-A-Za-z0-9_.]{0,61}[A-Za-z0-9])?$
                      type: string
                    minDomains:
                      maximum: 10000
                      minimum: 1
                      type: integer
                      description: For Spread, the fewest domains. Each of the tiers runs at least as many active
                        replicas.
                  required:
                  - type
                  - tiers
                  - scope
                  type: object
                  x-kubernetes-validations:
                  - message: give minDomains with the type Spread, and with no other
                    rule: has(self.minDomains) == (self.type == 'Spread')
                maxItems: 32
                type: array
                description: Which tiers stay together, apart or spread out.
              traffic:
                items:
                  properties:
                    from:
                      description: 'The tier that sends: one of this service, Outside, service/tier or namespace/service/tier.'
                      maxLength: 381
                      pattern: ^(Outside|(([a-z0-9]([-a-z0-9]*[a-z0-9])?/)?[a-z0-9]([-a-z0-9]*[a-z0-9])?(\.[a-z0-9]([-a-z0-9]*[a-z0-9])?)*/)?[a-z0-9]([-a-z0-9]*[a-z0-9])?)$
                      type: string
                    to:
                      description: The tier that receives, named in the same way.
                      maxLength: 381
                      pattern: ^(Outside|(([a-z0-9]([-a-z0-9]*[a-z0-9])?/)?[a-z0-9]([-a-z0-9]*[a-z0-9])?(\.[a-z0-9]([-a-z0-9]*[a-z0-9])?)*/)?[a-z0-9]([-a-z0-9]*[a-z0-9])?)$
                      type: string
                    bandwidth:
                      maxLength: 64
                      minimum: 0
                      pattern: ^\+?([0-9]+(?:\.[0-9]*)?|\.[0-9]+)([KMGTPE]i|[kMGTPE]|[eE][+-]?[0-9]{1,2})?$
                      x-kubernetes-int-or-string: true
                      description: Bits a second, spread evenly over the active replicas. With a query, it is used
                        until there is a measurement.
                    prometheus:
                      properties:
                        query:
                          description: 'PromQL that gives one number: the bits a second, over all replicas.'
                          maxLength: 8192
                          pattern: \S
                          type: string
                      required:
                      - query
                      type: object
                      description: Measures the bandwidth.
                    deadBandPercent:
                      exclusiveMaximum: true
                      minimum: 0
                      type: number
                      description: A measurement within this much of the figure in use changes nothing. The default
                        is 10.
                      maximum: 100
                    scaleDownWindow:
                      maxLength: 64
                      pattern: "^(?:([0-9]+(?:\\.[0-9]*)?|\\.[0-9]+)(ns|us|\xB5s|ms|s|m|h))+$"
                      type: string
                      x-kubernetes-validations:
                      - message: must be longer than zero
                        rule: duration(self) > duration('0s')
                      description: How long measurements must stay lower before the figure in use follows them.
                        The default is 5m.
                  required:
                  - from
                  - to
                  type: object
                  x-kubernetes-validations:
                  - message: give bandwidth, prometheus or both
                    rule: has(self.bandwidth) || has(self.prometheus)
                  - message: from or to must be a tier of this service, by its name alone
                    rule: (self.from != 'Outside' && !self.from.contains('/')) || (self.to != 'Outside' && !self.to.contains('/'))
                maxItems: 256
                type: array
                description: What its tiers send and receive. They are placed close together, and within the links'
                  limits.
                x-kubernetes-list-map-keys:
                - from
                - to
                x-kubernetes-list-type: map
              trafficNamespaces:
                items:
                  maxLength: 63
                  pattern: ^[a-z0-9]([-a-z0-9]*[a-z0-9])?$
                  type: string
                maxItems: 256
                type: array
                description: The other namespaces whose services may name its tiers in their traffic, and so have
                  a say in where they run.
              value:
                properties:
                  revenue:
                    description: What the service earns an hour. With tiers omitted, it earns the share of its tiers
                      that run.
                    maximum: 1000000000.0
                    minimum: 0
                    type: number
                  penalty:
                    default: 0
                    description: What an hour of missing its target costs.
                    maximum: 1000000000.0
                    minimum: 0
                    type: number
                  displaceable:
                    default: false
                    description: Whether it may be stopped, or lose its optional tiers, for a service that is worth
                      more or has no value.
                    type: boolean
                required:
                - revenue
                type: object
                description: What the service is worth. One without a value is admitted before any that has one.
              maxHourlyCost:
                maximum: 1000000000.0
                minimum: 0
                type: number
                description: 'The most that its replicas and held room may cost: their share of the nodes'' prices,
                  and their prices on peers.'
              copySecrets:
                default: false
                description: Whether the Secrets that a tier uses may be copied to a peer. Without it such a tier
                  does not burst.
                type: boolean
              suspend:
                default: false
                description: 'While true, Tierwise changes nothing of the service: it neither scales, pins, moves
                  nor promotes.'
                type: boolean
            required:
            - tiers
            type: object
            x-kubernetes-validations:
            - message: give policyRef, patterns or both
              rule: has(self.policyRef) || has(self.patterns)
            - message: a service with a policyRef needs demand or clients
              rule: '!has(self.policyRef) || has(self.demand) || has(self.clients)'
            - message: with a policyRef, every tier that is visited needs a serviceRate
              rule: '!has(self.policyRef) || has(self.profile) || self.tiers.all(t, has(t.serviceRate) || double(t.visits)
                == 0.0)'
            - message: two tiers cannot have the same workloadRef
              rule: self.tiers.all(t, !has(t.workloadRef) || self.tiers.exists_one(u, has(u.workloadRef) && u.workloadRef.name
                == t.workloadRef.name))
            - message: the active counts of each of the patterns must name every tier and nothing else
              rule: '!has(self.patterns) || self.patterns.all(p, size(p.active) == size(self.tiers) && self.tiers.all(t,
                t.name in p.active))'
            - message: the passive counts of each of the patterns must name only tiers
              rule: '!has(self.patterns) || self.patterns.all(p, !has(p.passive) || size(p.passive) == size(self.tiers.filter(t,
                t.name in p.passive)))'
            - message: a pattern must keep each tier within its minReplicas and maxReplicas
              rule: '!has(self.patterns) || self.patterns.all(p, self.tiers.all(t, !(t.name in p.active) || p.active[t.name]
                >= t.minReplicas && (!has(t.maxReplicas) || p.active[t.name] + (has(p.passive) && t.name in p.passive
                ? p.passive[t.name] : 0) <= t.maxReplicas)))'
            - message: a reservation needs a policyRef, whose target says how many replicas a demand takes
              rule: '!has(self.demand) || !has(self.demand.reservation) || has(self.policyRef)'
            - message: a rule must name only tiers of the service, each once
              rule: '!has(self.rules) || self.rules.all(r, size(r.tiers) == size(self.tiers.filter(t, t.name in
                r.tiers)))'
            - message: demand cannot be combined with clients
              rule: '!has(self.clients) || !has(self.demand)'
            - message: rules cannot be combined with clients
              rule: '!has(self.clients) || !has(self.rules)'
            - message: value cannot be combined with clients
              rule: '!has(self.clients) || !has(self.value)'
            - message: maxHourlyCost cannot be combined with clients
              rule: '!has(self.clients) || !has(self.maxHourlyCost)'
            - message: routing needs clients
              rule: has(self.clients) || !has(self.routing)
            - message: profile needs clients
              rule: has(self.clients) || !has(self.profile)
            - message: a service with clients needs a policyRef
              rule: '!has(self.clients) || has(self.policyRef)'
            - message: an optional tier cannot be combined with clients
              rule: '!has(self.clients) || self.tiers.all(t, !t.optional)'
            - message: routing.tier must name a tier of the service
              rule: '!has(self.routing) || !has(self.routing.tier) || self.tiers.exists(t, t.name == self.routing.tier)'
            - message: two clients cannot share a rule of an httpRoute
              rule: '!has(self.clients) || self.clients.all(c, !has(c.httpRoute) || self.clients.exists_one(d, has(d.httpRoute)
                && d.httpRoute == c.httpRoute))'
            - message: a profile stands for a single tier that has no serviceRate, serviceTime, prometheus, concurrency,
                visits or overheadPercent
              rule: '!has(self.profile) || size(self.tiers) == 1 && self.tiers.all(t, !has(t.serviceRate) && !has(t.serviceTime)
                && !has(t.prometheus) && t.concurrency == 1 && double(t.visits) == 1.0 && double(t.overheadPercent)
                == 0.0)'
            - message: each end of the traffic must be a tier of the service, Outside, service/tier or namespace/service/tier
              rule: '!has(self.traffic) || self.traffic.all(f, !(f.from != ''Outside'' && !f.from.contains(''/''))
                || self.tiers.exists(t, t.name == f.from))'
            - message: each end of the traffic must be a tier of the service, Outside, service/tier or namespace/service/tier
              rule: '!has(self.traffic) || self.traffic.all(f, !(f.to != ''Outside'' && !f.to.contains(''/'')) ||
                self.tiers.exists(t, t.name == f.to))'
            description: What is wanted.
          status:
            properties:
              observedGeneration:
                type: integer
                description: The generation of the spec that this status was worked out from.
              conditions:
                description: Every resource has Ready. A MultiTierService also has Sized and Admitted, Measured
                  if it has a query, and Reserved, RulesKept, Bursting, Exported, FailedOver and Moving while those
                  apply. One with clients has Routed, one with traffic TrafficFits, and one with nodeAttributes
                  AttributesKept.
                items:
                  properties:
                    type:
                      description: What the condition is about.
                      type: string
                    status:
                      description: Whether it holds.
                      enum:
                      - 'True'
                      - 'False'
                      - Unknown
                      type: string
                    reason:
                      description: Why, in one word.
                      type: string
                    message:
                      description: Why, in a sentence.
                      type: string
                    observedGeneration:
                      type: integer
                      description: The generation of the spec that it was worked out from.
                    lastTransitionTime:
                      type: string
                      description: When `status` last changed.
                      format: date-time
                  required:
                  - type
                  - status
                  - reason
                  - message
                  type: object
                type: array
                x-kubernetes-list-map-keys:
                - type
                x-kubernetes-list-type: map
              active:
                type: integer
                description: Planned active replicas in this cluster, over all tiers.
              passive:
                type: integer
                description: Planned passive replicas, over all tiers.
              burst:
                type: integer
                description: Active replicas assigned to peers, over all tiers.
              readyBurst:
                type: integer
                description: Pods on peers that are known to be Ready, over all tiers.
              tiers:
                items:
                  properties:
                    name:
                      description: The tier's name.
                      type: string
                    deployment:
                      description: The Deployment of the active replicas.
                      type: string
                    service:
                      type: string
                      description: The Service that Tierwise keeps for a tier with a template.
                    active:
                      description: The planned node of each local active replica.
                      items:
                        type: string
                      type: array
                    passive:
                      description: The planned node of each passive replica.
                      items:
                        type: string
                      type: array
                    burst:
                      additionalProperties:
                        type: integer
                      type: object
                      description: Active replicas assigned to each peer.
                    held:
                      items:
                        type: string
                      type: array
                      description: The node of each slot that is held for a further active replica.
                    heldOnPeers:
                      additionalProperties:
                        type: integer
                      type: object
                      description: The slots that are held on each peer.
                    omitted:
                      type: boolean
                      description: True if the service is admitted without this optional tier.
                    peers:
                      additionalProperties:
                        properties:
                          replicas:
                            default: 0
                            description: The count of the tier's Deployment on the peer.
                            minimum: 0
                            type: integer
                          running:
                            default: 0
                            description: Its pods that have a node there.
                            minimum: 0
                            type: integer
                          ready:
                            default: 0
                            description: Its pods that are Ready.
                            minimum: 0
                            type: integer
                          stale:
                            type: boolean
                            description: True while the peer cannot be read. The figures are then the last known,
                              and after the grace period none counts as running.
                          obstacle:
                            type: string
                            description: Why the peer takes no further replica of the tier.
                        type: object
                      type: object
                      description: What the tier has on each peer.
                    readyActive:
                      description: Active pods in this cluster that are Ready.
                      type: integer
                    readyPassive:
                      description: Passive pods that are Ready.
                      type: integer
                    promoted:
                      items:
                        type: string
                      type: array
                      description: Passive pods that serve in place of lost active ones.
                    lost:
                      type: integer
                      description: Pods that have served and that nothing stands in for yet, in a tier with passive
                        replicas.
                    raised:
                      additionalProperties:
                        properties:
                          replicas:
                            description: The Deployment's count with the successors.
                            type: integer
                          settled:
                            description: The count that it returns to.
                            type: integer
                        required:
                        - replicas
                        - settled
                        type: object
                      type: object
                      description: By role, a Deployment whose count is raised for the successors of departing pods.
                    withheld:
                      type: integer
                      description: Active replicas that the Deployment goes without until its rollout ends, for
                        lack of room.
                    stalledRevision:
                      type: string
                      description: The Deployment's revision, if its rollout has passed its deadline. No replica
                        is withheld for it.
                  required:
                  - name
                  - deployment
                  - active
                  - passive
                  - readyActive
                  - readyPassive
                  type: object
                type: array
                description: Where each tier's replicas are planned.
              sites:
                items:
                  properties:
                    name:
                      description: local, or the name of a peer.
                      type: string
                    replicas:
                      description: Its planned replicas, over all tiers and both roles.
                      type: integer
                    active:
                      additionalProperties:
                        type: integer
                      type: object
                      description: Active replicas, by tier.
                    passive:
                      additionalProperties:
                        type: integer
                      type: object
                      description: Passive replicas, by tier.
                    load:
                      additionalProperties:
                        type: number
                      type: object
                      description: The requests a second that it is sized for, by client.
                    shares:
                      additionalProperties:
                        type: number
                      type: object
                      description: The share of each client's traffic that is planned for it, from 0 to 1.
                    backend:
                      type: string
                      description: The name that stands for it among an HTTPRoute's backendRefs.
                    note:
                      type: string
                      description: Why it is closed, or gets no more replicas.
                  required:
                  - name
                  - replicas
                  type: object
                type: array
                description: How a service with clients is split.
              weights:
                additionalProperties:
                  additionalProperties:
                    type: number
                  type: object
                type: object
                description: The share of each client's traffic that each site is to get now, from 0 to 1.
              demand:
                properties:
                  requestsPerSecond:
                    maximum: 1000000000.0
                    minimum: 0
                    type: number
                    description: The damped measurement of the arrival rate, before headroom.
                  serviceSeconds:
                    additionalProperties:
                      maximum: 86400.0
                      minimum: 1.0e-09
                      type: number
                    type: object
                    description: The damped measurement of the service time, by tier.
                  quantiles:
                    items:
                      properties:
                        percentile:
                          description: The percentage of the time during which demand is at most requestsPerSecond.
                          maximum: 100
                          minimum: 0
                          type: number
                        requestsPerSecond:
                          description: The demand at that percentile.
                          maximum: 1000000000.0
                          minimum: 0
                          type: number
                      required:
                      - percentile
                      - requestsPerSecond
                      type: object
                    maxItems: 32
                    minItems: 1
                    type: array
                    x-kubernetes-validations:
                    - message: each percentile must be given once, and a higher one must not have a lower requestsPerSecond
                      rule: self.all(a, self.exists_one(b, double(b.percentile) == double(a.percentile)) && self.all(b,
                        double(b.percentile) < double(a.percentile) || double(b.requestsPerSecond) >= double(a.requestsPerSecond)))
                    description: The damped distribution of the arrival rate over the reservation's history, before
                      headroom.
                  clients:
                    additionalProperties:
                      properties:
                        requestsPerSecond:
                          maximum: 1000000000.0
                          minimum: 0
                          type: number
                          description: The damped measurement of its arrival rate, before headroom.
                        roundTripSeconds:
                          additionalProperties:
                            maximum: 3600.0
                            minimum: 0
                            type: number
                          type: object
                          description: The damped measurement of its round trip, by site.
                      type: object
                    type: object
                    description: The measurements of each client.
                  bitsPerSecond:
                    additionalProperties:
                      maximum: 1000000000000000.0
                      minimum: 0
                      type: number
                    type: object
                    description: The damped measurement of the traffic, under keys such as "web to app".
                type: object
                description: The measured load that the service is sized for.
              prediction:
                properties:
                  withinTarget:
                    type: number
                    description: The share of requests, from 0 to 1, that are served within the target response
                      time.
                  blocking:
                    description: The share of requests, from 0 to 1, that are lost to an outage.
                    type: number
                  meanResponseTime:
                    type: string
                    description: The mean response time of served requests.
                  percentileResponseTime:
                    type: string
                    description: The response time at the target's percentile.
                required:
                - blocking
                type: object
                description: What the model expects of the chosen pattern, with burst replicas counted as serving.
              held:
                type: integer
                description: Slots held for further active replicas, over all tiers, here and on peers.
              heldProbabilityPercent:
                type: number
                description: The chance that its replicas and held slots suffice to keep the target.
              hourlyCost:
                type: number
                description: What counts against maxHourlyCost. Given for a service with that cap or a value.
              gain:
                type: number
                description: Its revenue less its expected penalty, an hour.
              offer:
                properties:
                  requestsPerSecond:
                    type: number
                    description: A lower demand, before headroom.
                  probabilityPercent:
                    type: number
                    description: A lower promise. 0 means without the reservation.
                  pattern:
                    properties:
                      active:
                        additionalProperties:
                          type: integer
                        description: Active replicas, by tier.
                        type: object
                      passive:
                        additionalProperties:
                          type: integer
                        description: Passive replicas, by tier.
                        type: object
                    required:
                    - active
                    - passive
                    type: object
                    description: A smaller pattern.
                  maxHourlyCost:
                    type: number
                    description: A higher cap.
                  revenue:
                    type: number
                    description: A higher revenue.
                type: object
                description: For a refused service, the changes with which, together, it would be admitted.
              traffic:
                properties:
                  hopTraffic:
                    description: The sum, over pairs of replicas, of bits a second times hops.
                    type: number
                  hourlyCost:
                    description: What the traffic costs an hour, at the topology's prices.
                    type: number
                  lacking:
                    items:
                      properties:
                        level:
                          description: The key of its level in the topology, or Node for a node's own link.
                          type: string
                        name:
                          description: The node, or the domain with those above it, such as zone-a/rack-1.
                          type: string
                        direction:
                          description: Whether the traffic leaves that node or domain, or enters it.
                          enum:
                          - Out
                          - In
                          type: string
                        bitsPerSecond:
                          description: Its load, or among those that are lacking, what it would need on top of its
                            limit.
                          type: number
                        limit:
                          type: number
                          description: Its limit in bits a second, if it has one.
                      required:
                      - level
                      - name
                      - direction
                      - bitsPerSecond
                      type: object
                    type: array
                    description: For a service that only bandwidth keeps out, the ten links that lack the most.
                  overloadedLinks:
                    type: integer
                    description: For the cluster, the links that are over their limits, counting each direction.
                  busiestLinks:
                    items:
                      properties:
                        level:
                          description: The key of its level in the topology, or Node for a node's own link.
                          type: string
                        name:
                          description: The node, or the domain with those above it, such as zone-a/rack-1.
                          type: string
                        direction:
                          description: Whether the traffic leaves that node or domain, or enters it.
                          enum:
                          - Out
                          - In
                          type: string
                        bitsPerSecond:
                          description: Its load, or among those that are lacking, what it would need on top of its
                            limit.
                          type: number
                        limit:
                          type: number
                          description: Its limit in bits a second, if it has one.
                      required:
                      - level
                      - name
                      - direction
                      - bitsPerSecond
                      type: object
                    type: array
                    description: For the cluster, the ten links that are nearest to their limits, and then carry
                      the most.
                required:
                - hopTraffic
                - hourlyCost
                type: object
                description: The traffic that has an end in the service.
            type: object
            description: What the operator made of it.
        type: object
        required:
        - spec
