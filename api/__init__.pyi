# The public names. A line here is all that a new one needs.

from .cells.cell import Cell as Cell
from .cells.circuit import CircuitCell as CircuitCell
from .cells.load import load_cell as load_cell
from .cells.model_error import ModelError as ModelError
from .core.errors import InputError as InputError
from .core.sweep import Sweep as Sweep
from .core.sweep import sweep as sweep
from .ecm.model import ECM as ECM
from .export.writer import export as export
from .fitting.fit import fit as fit
from .fitting.result import Fit as Fit
from .observers.catalog import make_observer as make_observer
from .observers.coulomb import CoulombObserver as CoulombObserver
from .observers.ecm_ocv import CircuitOCVObserver as CircuitOCVObserver
from .observers.ekf import EKF as EKF
from .observers.empirical import EmpiricalObserver as EmpiricalObserver
from .observers.estimate import Estimate as Estimate
from .observers.estimate import estimate as estimate
from .observers.feedback import FeedbackObserver as FeedbackObserver
from .observers.joint import JointObserver as JointObserver
from .observers.observer import Observer as Observer
from .observers.observer import ObserverState as ObserverState
from .observers.open_loop import OpenLoopObserver as OpenLoopObserver
from .observers.rls import RLSObserver as RLSObserver
from .observers.robust_ekf import RobustEKF as RobustEKF
from .observers.ud_rls import UDRLSObserver as UDRLSObserver
from .observers.ukf import UKF as UKF
from .p2d.model import P2D as P2D
from .records.read import read as read
from .records.record import Record as Record
from .records.reference import reference_soc as reference_soc
from .rom.model import ROM as ROM
from .rom.porous import PorousROM as PorousROM
from .simulation.driver import simulate as simulate
from .simulation.model import State as State
from .simulation.run import Run as Run
from .validation.validate import Validation as Validation
from .validation.validate import validate as validate

__version__: str
