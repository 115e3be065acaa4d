"""A discrete-event simulator of a service, stratified by failure state (Gullhav, Paper II).

Requests take milliseconds and failures take days, so no run could see enough of both. The chances of the
failure states are known exactly, and only the queues in each state are simulated.
"""
