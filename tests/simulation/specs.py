"""Service times on which the models and the API server must agree. Each bad one names the field at fault."""

from tests.builders import a_sized_service, a_tier


def a_timed_service(service_time, **spec):
    return a_sized_service(a_tier(serviceRate=60, serviceTime=service_time), **spec)


BAD_SERVICE_TIMES = [
    ({}, "distribution"),
    ({"distribution": "Weibull"}, "distribution"),
    ({"distribution": "Lognormal"}, "coefficientOfVariation"),
    ({"distribution": "Lognormal", "coefficientOfVariation": 0}, "coefficientOfVariation"),
    ({"distribution": "Lognormal", "coefficientOfVariation": 11}, "coefficientOfVariation"),
    ({"distribution": "Constant", "coefficientOfVariation": 1}, "coefficientOfVariation"),
    ({"distribution": "Empirical"}, "samples"),
    ({"distribution": "Empirical", "samples": []}, "samples"),
    ({"distribution": "Empirical", "samples": [1, 0]}, "samples[1]"),
    ({"distribution": "Empirical", "samples": ["3ms"]}, "samples[0]"),
    ({"distribution": "Exponential", "samples": [1]}, "samples"),
]

GOOD_SERVICE_TIMES = [
    {"distribution": "Exponential"},
    {"distribution": "Constant"},
    {"distribution": "Lognormal", "coefficientOfVariation": 2},
    {"distribution": "Empirical", "samples": [3, 0.5] * 5000},
]
