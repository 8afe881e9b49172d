"""What one more velocity would add, as users see it."""

from kobesim_sched.results import Result


class Gain(Result):
    """What one more velocity would add to ln B.

    Attributes:
        jd: When it is taken (BJD).
        rv: The velocity that the planet predicts, in m/s.
        rv_err: The error that the paper gives that velocity, in m/s.
        delta_ln_b: The paper's gain: the change in ln B if the velocity comes out as predicted.
        delta_ln_b_err: Its Monte Carlo error; zero under the learnt noise, which draws nothing.
        expected_gain: The change in ln B averaged over the velocities that the planet predicts.
    """

    jd: float
    rv: float
    rv_err: float
    delta_ln_b: float
    delta_ln_b_err: float
    expected_gain: float
