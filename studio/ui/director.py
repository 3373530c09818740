"""Leads from page to page: import, capture, open, save, export and close."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING

from PySide6.QtCore import QObject, QTimer
from PySide6.QtWidgets import QFileDialog, QMenu, QWidget

from fitting.errors import UserError
from studio import edits
from studio.batch.shoot import ShootTake, find_takes
from studio.demo import DEMO_OPTIONS, demo_videos, free_demo_take
from studio.media import MEDIA_SUFFIXES, find_footage
from studio.pipeline.capture import DEFAULTS, capture
from studio.pipeline.options import ActorHints, CaptureOptions
from studio.storage.folder import MANIFEST, take_state
from studio.take import Footage, Take
from studio.ui.banner import ask
from studio.ui.dropped import takes_of_shoot
from studio.ui.exporting.dialog import ExportDialog
from studio.ui.help import show_keys
from studio.ui.names import counted, duration_in_words
from studio.ui.pages.importing import ImportPage, suggested_take
from studio.ui.pages.shoot import ShootPage
from studio.ui.pages.workspace import Workspace
from studio.ui.preferences import home_folder, note_recent, recall, remember
from studio.ui.scene.renderer import NO_OPENGL, shared_renderer
from studio.ui.session import Session
from studio.ui.tasks.errands import Errands
from studio.ui.tasks.worker import Job

if TYPE_CHECKING:
    from studio.live.settings import LiveSettings
    from studio.ui.live import LivePage
    from studio.ui.window import StudioWindow

RECOVERED = "Edits that were never saved have been recovered."
BREATH_MS = 10


class Director(QObject):
    def __init__(self, window: "StudioWindow") -> None:
        super().__init__(window)
        self.window, self.runner, self.banner = window, window.runner, window.banner
        self.session, self._errands = Session(window.runner), Errands(self)
        self.document = document = self.session.document
        self.import_page = ImportPage()
        self.import_page.capture_wanted.connect(self._capture)
        self.import_page.failed.connect(self.banner.fail)
        self.import_page.closed.connect(self.close)
        self.shoot_page = ShootPage(window.queue_runner)
        self.shoot_page.take_chosen.connect(self.open)
        self.shoot_page.import_wanted.connect(lambda take: self.take_in([take.videos], take.take))
        self.shoot_page.closed.connect(self.close)
        for page in (self.import_page, self.shoot_page):
            window.pages.addWidget(page)
        self.live_page: LivePage | None = None
        self._menus: list[QMenu] = []
        self._capturing = False
        document.said.connect(window.status.setText)
        document.failed.connect(self.banner.fail)
        # Its offer is an undo, which after another edit would undo the wrong one.
        document.history.indexChanged.connect(self._withdraw_recovery)
        self.session.noted.connect(self.banner.tell)
        for signal in (document.opened, document.changed, document.history.cleanChanged, self.runner.busy_changed):
            signal.connect(self._show_state)
        self.runner.progressed.connect(lambda stage, *_: self.import_page.show_stage(stage))
        self.runner.previewed.connect(self._show_preview)
        self.runner.failed.connect(self._end_capture)
        self.runner.failed.connect(self.banner.fail)
        self.runner.cancelled.connect(self._end_capture)
        self.runner.cancelled.connect(lambda: window.status.setText("Cancelled. Nothing was changed."))

    @cached_property
    def workspace(self) -> Workspace:
        workspace = Workspace(self.session)
        workspace.rig.recapture_wanted.connect(self._capture_again)
        self.window.pages.addWidget(workspace)
        self._menus = [self.window.add_menu(title, groups) for title, groups in workspace.menus().items()]
        self._show_state()
        return workspace

    def obey(self, command: str) -> None:
        """Carries out an entry of the File or Help menu."""
        commands: dict[str, Callable[[], object]] = {
            "videos": self._choose_videos,
            "folder": lambda: self._choose_folder("Import Folder", lambda folder: self.take_in([folder])),
            "keypoints": lambda: self._choose_folder("Folder of Keypoint Files", self.import_keypoints),
            "shoot": lambda: self._choose_folder("Open Shoot", self.open_shoot),
            "live": self.go_live,
            "demo": lambda: self.take_in([demo_videos()], free_demo_take(home_folder()), DEMO_OPTIONS),
            "open": lambda: self._choose_folder("Open Take", self.open),
            "save": self.save,
            "save_as": self._save_as,
            "export": self._export,
            "relink": self._relink,
            "close": self.close,
            "keys": self._show_keys,
        }
        commands[command]()

    def take_in(self, paths: Sequence[Path], output: Path | None = None, options: CaptureOptions = DEFAULTS) -> None:
        """Opens a take or a shoot, or imports footage, whichever the paths are."""
        for path in paths[:1]:
            if path.suffix == ".take" or path.name == MANIFEST or take_state(path) == "saved":
                self.open(path.parent if path.name == MANIFEST else path)
                return

        def look() -> Callable[[], None]:
            if takes := takes_of_shoot(paths):
                return lambda: self._show_shoot(takes)
            cameras = find_footage(paths)
            return lambda: self._show_import(cameras, output or suggested_take(paths), options)

        self._errands.run(look, lambda show: show(), self.banner.fail)

    def import_keypoints(self, folder: Path) -> None:
        self._show_import([], suggested_take([folder]), CaptureOptions(keypoints=folder))

    def open_shoot(self, folder: Path) -> None:
        def look() -> list[ShootTake]:
            if not (takes := find_takes(folder)):
                raise UserError(folder, "It holds no folders of footage.", "Choose a folder with a folder a take.")
            return takes

        self._errands.run(look, self._show_shoot, self.banner.fail)

    def open(self, path: Path) -> None:
        if not self._may_leave():
            return
        workspace = self.workspace
        self.banner.clear()
        try:
            self.document.open(path.absolute())
        except UserError as error:
            self.banner.fail(str(error))
            return
        note_recent(path)
        self._show_page(workspace)
        take = self.document.take
        length = f"{counted(take.frames, 'frame')}, {duration_in_words(take.frames / take.fps)}"
        self.window.status.setText(f"{path.name}: {counted(len(take.views), 'camera')}, {length}")
        if shared_renderer() is None:
            self.banner.tell(NO_OPENGL)
        if self.document.modified:
            self.banner.tell(RECOVERED, ("Discard them", workspace.undo.trigger))
        if missing := edits.missing_footage(take):
            names = ", ".join(take.views[camera].camera.name for camera in missing)
            news = f"No video was found for {names}. The animation still plays, re-fits and exports."
            self.banner.tell(news, ("Relink…", self._relink))

    def save(self, path: Path | None = None, overwrite: bool = False) -> bool:
        try:
            self.document.save(path, overwrite)
        except UserError as error:
            self.banner.fail(str(error))
            return False
        assert self.document.path is not None
        note_recent(self.document.path)
        self.window.status.setText(f"Saved {self.document.path.name}")
        return True

    def close(self) -> None:
        """Back to the shoot, if there is one, or else to the start."""
        to_shoot = bool(self.shoot_page.takes) and self.window.pages.currentWidget() is not self.shoot_page
        if self._leave_for(self.shoot_page if to_shoot else self.window.start):
            self.shoot_page.refresh()
            if not to_shoot and not self.window.queue_runner.busy:
                self.shoot_page.show_takes(())

    def go_live(self, settings: "LiveSettings | None" = None) -> None:
        from studio.ui.live import LivePage

        if self.live_page is None:
            self.live_page = LivePage()
            self.live_page.recorded.connect(lambda paths, depth: self.take_in(paths, None, CaptureOptions(depth=depth)))
            self.live_page.failed.connect(self.banner.fail)
            self.live_page.closed.connect(self.close)
        if self._leave_for(self.live_page) and settings is not None:
            self.live_page.start(settings)

    def shut_down(self) -> bool:
        """Ends every thread and process, unless the artist would rather stay."""
        stopping = "What has been tracked is kept, and a later capture carries on from it."
        if self.window.queue_runner.busy and not ask(self.window, "The queue is still running.", stopping, "Quit"):
            return False
        if not self._leave_for(self.window.start):
            return False
        for worker in (self.runner, self.window.queue_runner, self._errands, self.import_page.errands):
            worker.close()
        self.document.shut_down()
        return True

    def _withdraw_recovery(self) -> None:
        self.banner.withdraw(RECOVERED)

    def _may_leave(self) -> bool:
        """Asks about work in progress and unsaved edits, and deals with them."""
        document = self.document
        if self.runner.job is not None:
            if not ask(self.window, f"{self.runner.job.title} has not finished.", "Leaving now stops it.", "Stop It"):
                return False
            self.runner.close()
            self.runner.busy_changed.emit()
            self._end_capture()
        if document.path is not None and document.modified:
            question = f"Save the changes to {document.path.name}?"
            answer = ask(self.window, question, "They will be lost otherwise.", "Save", "Don't Save")
            if answer is None or (answer == "Save" and not self.save()):
                return False
            document.discard_edits()
        return True

    def _leave_for(self, page: QWidget) -> bool:
        if not self._may_leave():
            return False
        self._show_page(page)
        self.document.close()
        self.banner.clear()
        self.window.status.clear()
        return True

    def _show_page(self, page: QWidget) -> None:
        current = self.window.pages.currentWidget()
        if current is not page:
            if isinstance(current, Workspace):
                current.leave()
            elif self.live_page is not None and current is self.live_page:
                self.live_page.stop()
        self.window.show_page(page)
        self._show_state()

    def _show_shoot(self, takes: list[ShootTake]) -> None:
        if self._leave_for(self.shoot_page):
            self.shoot_page.show_takes(takes)

    def _show_import(self, cameras: Sequence[tuple[str, Footage]], output: Path, options: CaptureOptions) -> None:
        if self._leave_for(self.import_page):
            self.import_page.show_footage(cameras, output, options)
            self.runner.warm()
            QTimer.singleShot(0, self, self._prepare_workspace)

    def _prepare_workspace(self) -> None:
        """While the artist reads the import page, so that the window does not stall when the preview comes."""
        self.workspace.grab()
        shared_renderer()

    def _show_keys(self) -> None:
        self.workspace.ensurePolished()  # Its menus hold most of the keys.
        show_keys(self.window)

    def _capture(self, inputs: list[Path], output: Path, options: CaptureOptions) -> None:
        if take_state(output) == "saved":
            if not ask(
                self.window, f"{output.name} exists already.", "Capturing replaces it and its edits.", "Replace"
            ):
                return
            options = replace(options, overwrite=True)
        self.banner.clear()
        self._capturing = True
        self.import_page.show_capturing(True)
        arguments = {"inputs": inputs, "output": output, "options": options}
        self.runner.run(Job("Capture", capture, arguments, previews=True), lambda _: self._open_captured(output))

    def _show_preview(self, take: Take) -> None:
        """In steps, between which the window answers: together they would stall it."""
        job, workspace = self.runner.job, self.workspace

        def take_steps(*steps: Callable[[], object]) -> None:
            if steps and self.runner.job is job:
                steps[0]()
                QTimer.singleShot(BREATH_MS, self, lambda: take_steps(*steps[1:]))

        take_steps(
            lambda: self.document.prepare(take), lambda: self.document.show(take), lambda: self._show_page(workspace)
        )

    def _open_captured(self, path: Path) -> None:
        self._capturing = False
        self.import_page.show_capturing(False)
        self.open(path)

    def _end_capture(self, *_: object) -> None:
        """One that failed or was stopped leads back to its import page, as the artist left it."""
        if self._capturing:
            self._capturing = False
            self.import_page.show_capturing(False)
            self._show_page(self.import_page)
            self.document.close()

    def _capture_again(self, mirror: int | None) -> None:
        take, path = self.document.take, self.document.path
        assert path is not None
        cameras = [
            (view.camera.name, replace(footage, mirrored=footage.mirrored != (camera == mirror)))
            for camera, (view, footage) in enumerate(zip(take.views, take.footage, strict=True))
            if footage.path is not None
        ]
        actors = tuple(ActorHints(round(take.body(person).height, 2)) for person in range(len(take.people)))
        calibration = path if any(view.placement == "calibration" for view in take.views) else None
        options = CaptureOptions(people=len(actors), actors=actors, fps=take.footage[0].fps, calibration=calibration)
        self._show_import(cameras, path, options)

    def _choose_videos(self) -> None:
        pattern = f"Videos and photos (*{' *'.join(MEDIA_SUFFIXES)});;All files (*)"
        if chosen := QFileDialog.getOpenFileNames(self.window, "Import Videos", recall("folder", ""), pattern)[0]:
            remember("folder", str(Path(chosen[0]).parent))
            self.take_in([Path(each) for each in chosen])

    def _choose_folder(self, title: str, then: Callable[[Path], object]) -> None:
        if chosen := QFileDialog.getExistingDirectory(self.window, title, recall("folder", "")):
            remember("folder", str(Path(chosen).parent))
            then(Path(chosen))

    def _relink(self) -> None:
        self._choose_folder(
            "Folder with the Videos", lambda to: self.document.edit("Relink videos", edits.relinked, to)
        )

    def _save_as(self) -> None:
        assert self.document.path is not None
        suggested = self.document.path.with_stem(f"{self.document.path.stem} copy")
        if chosen := QFileDialog.getSaveFileName(self.window, "Save Take As", str(suggested), "Takes (*.take)")[0]:
            path = Path(chosen if chosen.endswith(".take") else f"{chosen}.take")
            exists = take_state(path) == "saved" and path != self.document.path
            if not exists or ask(self.window, f"{path.name} exists already.", "Saving replaces it.", "Replace"):
                self.save(path, overwrite=exists)

    def _export(self) -> None:
        self.session.playhead.play(0)
        dialog = ExportDialog(self.window, self.session)
        dialog.accepted.connect(lambda: self.session.export(*dialog.request))
        dialog.finished.connect(dialog.deleteLater)
        dialog.open()

    def _show_state(self, *_: object) -> None:
        window, document = self.window, self.document
        page, stored = window.pages.currentWidget(), document.path is not None
        enabled = {
            "save": stored,
            "save_as": stored and not self.runner.busy,
            "export": self.session.can_work,
            "relink": document.editable and bool(edits.missing_footage(document.take)),
            "close": page is not window.start,
        }
        for name, command in enabled.items():
            window.commands[name].setEnabled(command)
        window.export_button.setVisible(isinstance(page, Workspace))
        window.export_button.setEnabled(enabled["export"])
        for menu in self._menus:
            menu.menuAction().setVisible(isinstance(page, Workspace))
            menu.menuAction().setEnabled(isinstance(page, Workspace))
        # Qt reads [*] as the place of the unsaved mark, and a doubled one as text.
        window.setWindowTitle(
            f"{document.path.stem.replace('[*]', '[*][*]')}[*] - Unmarked" if document.path else "Unmarked[*]"
        )
        window.setWindowModified(stored and document.modified)
