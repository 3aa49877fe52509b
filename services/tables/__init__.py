"""The SQL tables. A change here needs a migration; a test checks that the two agree."""

from services.tables.accounts import IdempotencyKey, Institute, Secret, Token, TokenKind, User
from services.tables.base import Base, new_id, now
from services.tables.batches import Batch, BatchItem, ItemStatus
from services.tables.clock import clock
from services.tables.cmcs import CmcChange, CmcList, CmcReviewer, CmcVerdict, StoredCmc, Tie
from services.tables.evaluations import (
    Comparison,
    Evaluation,
    Input,
    InputMeasurand,
    Status,
    StoredMeasurand,
    StoredResult,
)
from services.tables.outbox import Mail, MailKind
from services.tables.queue import Counter, Kind, State, Task, Worker
from services.tables.record import (
    Edition,
    EditionMeasurand,
    EditionReport,
    Entry,
    Import,
    Notice,
    NoticeKind,
    OfficeAct,
    Origin,
    Participation,
    PublicFile,
    Sequel,
    StoredDegree,
)
from services.tables.reports import StoredReport
from services.tables.workflow import (
    AttachedFile,
    ClaimVersion,
    Event,
    IssuedDraft,
    KeyComparison,
    Member,
    Submission,
)
