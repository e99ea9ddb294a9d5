# The public names. A line here is all that a new one needs.

from .cells.circuit.cell import CircuitCell as CircuitCell
from .cells.load import load_cell as load_cell
from .cells.model_error import ModelError as ModelError
from .cells.physics.cell import Cell as Cell
from .cells.pybamm.cell import from_pybamm as from_pybamm
from .core.errors import InputError as InputError
from .core.sweep import Sweep as Sweep
from .core.sweep import sweep as sweep
from .ecm.model import ECM as ECM
from .export.writer import export as export
from .fitting.fit import fit as fit
from .fitting.result import Fit as Fit
from .observers.catalog import make_observer as make_observer
from .observers.estimate import Estimate as Estimate
from .observers.estimate import estimate as estimate
from .observers.joint.observer import JointObserver as JointObserver
from .observers.kalman.ekf import EKF as EKF
from .observers.kalman.robust_ekf import RobustEKF as RobustEKF
from .observers.kalman.ukf import UKF as UKF
from .observers.least_squares.rls import RLSObserver as RLSObserver
from .observers.least_squares.ud_rls import UDRLSObserver as UDRLSObserver
from .observers.observer import Observer as Observer
from .observers.observer import ObserverState as ObserverState
from .observers.power import power_limits as power_limits
from .observers.thesis.circuit_ocv import CircuitOCVObserver as CircuitOCVObserver
from .observers.thesis.coulomb import CoulombObserver as CoulombObserver
from .observers.thesis.empirical import EmpiricalObserver as EmpiricalObserver
from .observers.thesis.feedback import FeedbackObserver as FeedbackObserver
from .observers.thesis.open_loop import OpenLoopObserver as OpenLoopObserver
from .p2d.model import P2D as P2D
from .records.read import read as read
from .records.record import Record as Record
from .records.reference import reference_soc as reference_soc
from .rom.model import ROM as ROM
from .rom.porous import PorousROM as PorousROM
from .simulation.model import State as State
from .simulation.protocol.schedule import Schedule as Schedule
from .simulation.run import Run as Run
from .simulation.simulate import simulate as simulate
from .simulation.spectrum import Spectrum as Spectrum
from .simulation.spectrum import impedance as impedance
from .validation.recorded.programs import ProgramObserver as ProgramObserver
from .validation.recorded.result import Validation as Validation
from .validation.recorded.validate import validate as validate

__version__: str
