"""No process grounds without end, since clingo never frees its symbols."""

import os
import pickle

import psutil
from roads import junction, modes_of, moving

from reasonable_motion_ros.reasoning import hosts, solver


def test_a_process_that_has_grounded_enough_gets_the_same_modes_from_a_child(monkeypatch):
    graph, tracks = junction("stop")[0].load(), [moving(-30), moving(-90, id="b")]
    monkeypatch.setattr(solver.grounded, "atoms", 0)
    expected = modes_of(graph, *tracks)
    atoms = solver.grounded.atoms
    assert atoms > 0
    monkeypatch.setattr(hosts, "OWN_ATOMS", atoms)
    modes = modes_of(graph, *tracks)
    assert solver.grounded.atoms == atoms
    assert [(m.probability, m.models) for m in modes] == [
        (m.probability, m.models) for m in expected
    ]


def test_a_child_that_has_grounded_enough_is_replaced(monkeypatch):
    monkeypatch.setattr(hosts, "CHILD_ATOMS", 1000)
    host = hosts.Host(is_limited=True)
    first = host.call(os.getpid)
    for is_replaced in (False, True):
        assert host.call(solver.solve, "a(1..600).", 1).exhausted
        assert (host.call(os.getpid) != first) == is_replaced
    assert not psutil.pid_exists(first)
    assert pickle.loads(pickle.dumps(host)).call(os.getpid) != host.call(os.getpid)
