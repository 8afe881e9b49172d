"""Two arms observe at the same times, and accepting one's point leaves the other's alone."""

from helpers import simulated


def test_accepting_one_arms_wild_point_leaves_the_others_aside(small):
    for seed, arm in enumerate(("VIS", "NIR")):
        series = simulated(points=30)
        series.rv[:] = simulated(points=30, seed=seed).rv
        series.rv[7] += 80
        small.measure("S1", series, "--instrument", arm, file=f"{arm}.csv")

    def suspects():
        return [row["instrument"] for row in small.json("rv", "list", "S1") if row["suspect"]]

    assert suspects() == ["NIR", "VIS"]
    small("rv", "accept", "S1", series.bjd[7], "--instrument", "VIS")
    assert suspects() == ["NIR"]
