"""The methods of integration. A new explicit method is a new entry in `TABLEAUS`."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from kernels.steppers import dop853_coefficients as dop853

Matrix = Sequence[Sequence[float]]


@dataclass(frozen=True)
class Tableau:
    """A method whose stage `last_stage` is the derivative at the end of the step.

    `a` is (stages, stages) and `c` (stages,). `errors` are the weights of the error
    estimates, none for a fixed step, and `error_order` the power of h in them. `dense`
    holds the weights of F1, F2, ... of the interpolant, (terms - 1, stages).
    """

    a: NDArray[np.float64]
    c: NDArray[np.float64]
    last_stage: int
    errors: Matrix
    error_order: int
    dense: NDArray[np.float64]
    implicit: bool = False


def _padded(rows: Matrix, columns: int, before: int = 0) -> NDArray[np.float64]:
    matrix = np.zeros((len(rows), columns))
    for i, row in enumerate(rows):
        matrix[i, before : before + len(row)] = row
    return matrix


def _explicit(
    stages: Matrix, nodes: Sequence[float], last: int, errors: Matrix, order: int, dense: Matrix
) -> Tableau:
    a, unit = _padded(stages, len(nodes)), np.eye(len(nodes))
    hermite = [unit[0] - a[last], 2 * a[last] - unit[0] - unit[last]]
    weights = np.vstack([hermite, _padded(dense, len(nodes))])
    return Tableau(a, np.array(nodes, dtype=float), last, errors, order, weights)


# fmt: off
_RK4 = _explicit(
    stages=[(), (1 / 2,), (0, 1 / 2), (0, 0, 1), (1 / 6, 1 / 3, 1 / 3, 1 / 6)],
    nodes=(0, 1 / 2, 1 / 2, 1, 1), last=4, errors=(), order=5, dense=(),
)

# Dormand and Prince (1980), with the interpolant of Shampine (1986).
_RK45 = _explicit(
    stages=[
        (),
        (1 / 5,),
        (3 / 40, 9 / 40),
        (44 / 45, -56 / 15, 32 / 9),
        (19372 / 6561, -25360 / 2187, 64448 / 6561, -212 / 729),
        (9017 / 3168, -355 / 33, 46732 / 5247, 49 / 176, -5103 / 18656),
        (35 / 384, 0, 500 / 1113, 125 / 192, -2187 / 6784, 11 / 84),
    ],
    nodes=(0, 1 / 5, 3 / 10, 4 / 5, 8 / 9, 1, 1),
    last=6,
    errors=[(71 / 57600, 0, -71 / 16695, 71 / 1920, -17253 / 339200, 22 / 525, -1 / 40)],
    order=5,
    dense=[(
        -12715105075 / 11282082432, 0, 87487479700 / 32700410799, -10690763975 / 1880347072,
        701980252875 / 199316789632, -1453857185 / 822651844, 69997945 / 29380423,
    )],
)

# Tsitouras (2011), Computers & Mathematics with Applications 62, 770.
_TSIT5 = _explicit(
    stages=[
        (),
        (0.161,),
        (-0.008480655492356989, 0.335480655492357),
        (2.8971530571054935, -6.359448489975075, 4.3622954328695815),
        (5.325864828439257, -11.748883564062828, 7.4955393428898365, -0.09249506636175525),
        (5.86145544294642, -12.92096931784711, 8.159367898576159, -0.071584973281401,
         -0.028269050394068383),
        (0.09646076681806523, 0.01, 0.4798896504144996, 1.379008574103742, -3.290069515436081,
         2.324710524099774),
    ],
    nodes=(0, 0.161, 0.327, 0.9, 0.9800255409045097, 1, 1),
    last=6,
    errors=[(
        -0.001780011052225777, -0.0008164344596567469, 0.007880878010261995, -0.1447110071732629,
        0.5823571654525552, -0.45808210592918697, 1 / 66,
    )],
    order=5,
    dense=[(
        -1.0530884977290216, 0.1017, 2.490627285651253, -16.548102889244902, 47.37952196281928,
        -34.87065786149661, 2.5,
    )],
)

_DOP853 = _explicit(dop853.STAGES, dop853.NODES, 12, dop853.ERRORS, 8, dop853.DENSE)

# Rodas5P (Steinebach 2023, BIT 63, 27), in the transformed form of Hairer and Wanner.
RODAS_GAMMA = 0.21193756319429014
RODAS_TIME_WEIGHTS = np.array([
    RODAS_GAMMA, -0.42387512638858027, -0.3384627126235924, 1.8046452872882734,
    2.325825639765069, 0, 0, 0,
])
RODAS_COUPLING = _padded([
    (),
    (-14.155112264123755,),
    (-17.97296035885952, -2.859693295451294),
    (147.12150275711716, -1.41221402718213, 71.68940251302358),
    (165.43517024871676, -0.4592823456491126, 42.90938336958603, -5.961986721573306),
    (24.854864614690072, -3.0009227002832186, 47.4931110020768, 5.5814197821558125,
     -0.6610691825249471),
    (30.91273214028599, -3.1208243349937974, 77.79954646070892, 34.28646028294783,
     -19.097331116725623, -28.087943162872662),
    (37.80277123390563, -3.2571969029072276, 112.26918849496327, 66.9347231244047,
     -40.06618937091002, -54.66780262877968, -9.48861652309627),
], 8)
_RODAS_SIXTH = (
    -7.502846399306121, 2.561846144803919, -11.627539656261098, -0.18268767659942256,
    0.030198172008377946,
)
_RODAS_STAGES = [
    (),
    (3.0,),
    (2.849394379747939, 0.45842242204463923),
    (-6.954028509809101, 2.489845061869568, -10.358996098473584),
    (2.8029986275628964, 0.5072464736228206, -0.3988312541770524, -0.04721187230404641),
    _RODAS_SIXTH, (*_RODAS_SIXTH, 1), (*_RODAS_SIXTH, 1, 1),
]
_RODAS_NODES = (
    0, 0.6358126895828704, 0.4095798393397535, 0.9769306725060716, 0.4288403609558664, 1, 1, 1,
)
_RODAS_DENSE = [
    (25.948786856663858, -2.5579724845846235, 10.433815404888879, -2.3679251022685204,
     0.524948541321073, 1.1241088310450404, 0.4272876194431874, -0.17202221070155493),
    (-9.91568850695171, -0.9689944594115154, 3.0438037242978453, -24.495224566215796,
     20.176138334709044, 15.98066361424651, -6.789040303419874, -6.710236069923372),
    (11.419903575922262, 2.8879645146136994, 72.92137995996029, 80.12511834622643,
     -52.072871366152654, -59.78993625266729, -0.15582684282751913, 4.883087185713722),
]
# fmt: on


def _rodas() -> Tableau:
    # Nine derivatives, eight increments, and room for the interpolant's defect.
    derivatives, stages = 9, 18
    first, second, third = _padded(_RODAS_DENSE, stages, before=derivatives)
    return Tableau(
        a=_padded(_RODAS_STAGES, stages, before=derivatives),
        c=np.array(_RODAS_NODES, dtype=float),
        last_stage=derivatives - 1,
        errors=[(0, 0, 0, 0, 0, 0, 0, 1)],
        error_order=5,
        dense=np.array([first, second + third, -third]),
        implicit=True,
    )


TABLEAUS = {"rk4": _RK4, "rk45": _RK45, "tsit5": _TSIT5, "dop853": _DOP853, "stiff": _rodas()}
