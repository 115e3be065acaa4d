"""Simulated kubelets for every Node of a cluster, in one process.

No container runs, but room is accounted for as a kubelet does: a simulator that accepted everything
would hide overbooking. As in a kubelet, decisions are kept in memory (`runtime`, `pod`) and a status is
only a report of them (`pod_status`), so a write that fails is simply made again (`kubelet`, `fleet`).
"""
