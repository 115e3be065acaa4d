# Generated from the models in tierwise.api by `make crds`.
apiVersion: apiextensions.k8s.io/v1
kind: CustomResourceDefinition
metadata:
  name: replicationpolicies.tierwise.dev
spec:
  group: tierwise.dev
  scope: Namespaced
  names:
    kind: ReplicationPolicy
    plural: replicationpolicies
    singular: replicationpolicy
    shortNames:
    - rpol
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
    - name: Response-Time
      type: string
      jsonPath: .spec.target.responseTime
    - name: Percentile
      type: number
      jsonPath: .spec.target.percentile
    - name: Availability
      type: number
      jsonPath: .spec.target.availability
    - name: Services
      type: integer
      jsonPath: .status.services
    - name: Age
      type: date
      jsonPath: .metadata.creationTimestamp
    schema:
      openAPIV3Schema:
        description: A latency and availability target, with the model under which services are sized for it.
        properties:
          apiVersion:
            type: string
          kind:
            type: string
          metadata:
            type: object
          spec:
            properties:
              target:
                properties:
                  responseTime:
                    maxLength: 64
                    pattern: "^(?:([0-9]+(?:\\.[0-9]*)?|\\.[0-9]+)(ns|us|\xB5s|ms|s|m|h))+$"
                    type: string
                    x-kubernetes-validations:
                    - message: must be longer than zero
                      rule: duration(self) > duration('0s')
                    description: 'The time through all tiers: at the percentile if one is given, else the mean of
                      served requests.'
                  percentile:
                    exclusiveMaximum: true
                    minimum: 1
                    type: number
                    description: The percentage of requests, such as 95, to serve within responseTime. A request
                      lost to an outage is a miss.
                    maximum: 100
                  availability:
                    exclusiveMaximum: true
                    exclusiveMinimum: true
                    type: number
                    description: The percentage of requests, such as 99.9, that must not be lost to an outage. The
                      default is 95 for a policy with failures and a mean responseTime, because the mean ignores
                      lost requests.
                    minimum: 1
                    maximum: 100
                type: object
                x-kubernetes-validations:
                - message: give responseTime, availability or both
                  rule: has(self.responseTime) || has(self.availability)
                - message: a percentile needs a responseTime
                  rule: '!has(self.percentile) || has(self.responseTime)'
                description: What the service must achieve. Every part that is given must hold.
              failures:
                properties:
                  activeMTBF:
                    description: The mean time between failures of one active replica.
                    maxLength: 64
                    pattern: "^(?:([0-9]+(?:\\.[0-9]*)?|\\.[0-9]+)(ns|us|\xB5s|ms|s|m|h))+$"
                    type: string
                    x-kubernetes-validations:
                    - message: must be longer than zero
                      rule: duration(self) > duration('0s')
                  passiveMTBF:
                    maxLength: 64
                    pattern: "^(?:([0-9]+(?:\\.[0-9]*)?|\\.[0-9]+)(ns|us|\xB5s|ms|s|m|h))+$"
                    type: string
                    x-kubernetes-validations:
                    - message: must be longer than zero
                      rule: duration(self) > duration('0s')
                    description: The mean time between failures of one passive replica. The default is activeMTBF.
                  repairTime:
                    description: The mean time until a failed replica is back.
                    maxLength: 64
                    pattern: "^(?:([0-9]+(?:\\.[0-9]*)?|\\.[0-9]+)(ns|us|\xB5s|ms|s|m|h))+$"
                    type: string
                    x-kubernetes-validations:
                    - message: must be longer than zero
                      rule: duration(self) > duration('0s')
                required:
                - activeMTBF
                - repairTime
                type: object
                description: How replicas fail. If left out they do not, and no passive replica is needed.
              model:
                default: Mixture
                description: Mixture weighs the response times of all failure states. MeanLoad averages the load
                  over them first, which is optimistic. Simulation sends requests through the queues, and is the
                  one model that takes service times other than exponential.
                enum:
                - Mixture
                - MeanLoad
                - Simulation
                type: string
              balancing:
                default: Random
                description: Random gives each replica a queue and an equal share, as a Kubernetes Service does.
                  SharedQueue gives each tier one queue.
                enum:
                - Random
                - SharedQueue
                type: string
              sites:
                properties:
                  goal:
                    default: LeastCost
                    description: The cheapest split in which every client meets the target, or the least mean response
                      time.
                    enum:
                    - LeastCost
                    - LeastResponseTime
                    type: string
                  replicaBudget:
                    maximum: 1000000
                    minimum: 1
                    type: integer
                    description: The most replicas that one service may have, over all its tiers and sites.
                type: object
                x-kubernetes-validations:
                - message: the goal LeastResponseTime needs a replicaBudget, and no other goal takes one
                  rule: (self.goal == 'LeastResponseTime') == has(self.replicaBudget)
                description: How a service with clients is split over its sites. The default is for the least cost.
            type: object
            x-kubernetes-validations:
            - message: a target is required, unless the goal of sites is LeastResponseTime
              rule: has(self.target) || has(self.sites) && has(self.sites.replicaBudget)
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
              services:
                type: integer
                description: The MultiTierServices that refer to this policy.
            type: object
            description: What the operator made of it.
        type: object
        required:
        - spec
