"""Random moves, which the search, the last check and a simulation must allow and price alike."""

import math

import pytest

from tests.transition.simulation import after
from tierwise_optimizer.placement.deadline import Deadline
from tierwise_optimizer.transition.board import Board
from tierwise_optimizer.transition.running import Move, Running
from tierwise_optimizer.transition.shifts import Shifts


def wander(simulation, chance):
    pods, running = simulation.start, Running(simulation.problem)
    board = Board(simulation.problem, running.places, 0)
    shifts = Shifts(board, Deadline(math.inf))
    for pod in chance.choices(range(len(board.group_of)), k=12) if board.group_of else ():
        group, source = board.groups[board.group_of[pod]], board.nodes[board.node_of[pod]]
        moves = [Move(group, source, goal) for goal in board.nodes]
        safe = [move.goal != source and not simulation.faults(pods, move) for move in moves]
        assert shifts.goals(pod).tolist() == list(map(running.allows, moves)) == safe
        if any(safe):
            goal = chance.choices(range(len(safe)), safe)[0]
            board.move(pod, goal)
            running.make(moves[goal])
            pods = after(pods, moves[goal])
    assert board.value() == pytest.approx(running.cost()) == simulation.cost(pods)
