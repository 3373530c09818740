"""An FBX document: objects, the connections between them, and one animation."""

from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from studio.export.fbx.binary import CREATION_TIME, FILE_ID, VERSION, Node, Value, write_nodes
from studio.export.scene import Scene

TICKS_PER_SECOND = 46_186_158_000
_TIME_MODES = {120: 1, 100: 2, 60: 3, 50: 4, 48: 5, 30: 6, 29.97: 9, 25: 10, 24: 11, 23.976: 13, 59.94: 17}
_CUSTOM_TIME_MODE = 14
_LINEAR_KEYS = 0x104
_DEFAULT_TANGENT_WEIGHTS = np.array([0, 0, 3333 << 16 | 3333, 0], np.int32).view(np.float32)
_CREATOR = "Unmarked"
_SUBTYPES = {"int": "Integer", "double": "Number", "Vector3D": "Vector", "KTime": "Time", "ColorRGB": "Color"}


@dataclass(frozen=True)
class Element:
    """A node with a table of properties. Objects have an id; the scene's root is 0."""

    id: np.int64
    node: Node
    properties: Node

    def set(self, name: str, kind: str, *values: Value, flags: str = "") -> None:
        """Flags: A can be animated, + is, and U belongs to the user."""
        self.properties.add("P", name, kind, _SUBTYPES.get(kind, ""), flags, *values)


def floats(values: Iterable[float]) -> list[float]:
    return [float(value) for value in values]


def matrix_values(matrix: np.ndarray) -> np.ndarray:
    """A (4, 4) matrix for column vectors, in FBX's order."""
    return np.ascontiguousarray(matrix.T, np.float64)


class Document:
    def __init__(self, scene: Scene) -> None:
        self.scene = scene
        self._objects, self._connections = Node("Objects"), Node("Connections")
        self._ticks = np.round(np.arange(scene.frames) * (TICKS_PER_SECOND / scene.fps)).astype(np.int64)
        stack = self.create("AnimationStack", scene.name, "AnimStack")
        for span in ("Local", "Reference"):
            stack.set(f"{span}Start", "KTime", self._ticks[0])
            stack.set(f"{span}Stop", "KTime", self._ticks[-1])
        self._layer = self.create("AnimationLayer", "Base", "AnimLayer")
        self.connect(self._layer, stack)

    def create(self, kind: str, name: str, class_name: str, subclass: str = "", **fields: Value) -> Element:
        identifier = np.int64(1_000_000 + len(self._objects.children))
        printable = "".join(letter if letter >= " " else "_" for letter in name)
        node = self._objects.add(kind, identifier, f"{printable}\x00\x01{class_name}", subclass).add_fields(**fields)
        return Element(identifier, node, node.add("Properties70"))

    def create_model(self, name: str, subclass: str, parent: Element | None) -> Element:
        model = self.create("Model", name, "Model", subclass, Version=232)
        model.node.add_fields(Shading=True, Culling="CullingOff")
        model.set("InheritType", "enum", 1)
        model.set("DefaultAttributeIndex", "int", 0)
        self.connect(model, parent)
        return model

    def connect(self, child: Element, parent: Element | None, to_property: str | None = None) -> None:
        ends = (child.id, np.int64(0) if parent is None else parent.id)
        if to_property is None:
            self._connections.add("C", "OO", *ends)
        else:
            self._connections.add("C", "OP", *ends, to_property)

    def animate(self, target: Element, name: str, values: np.ndarray) -> None:
        """Keys a property on every frame. `values` is (frames,) or (frames, 3)."""
        label = {"Lcl Translation": "T", "Lcl Rotation": "R"}.get(name, name)
        group = self.create("AnimationCurveNode", label, "AnimCurveNode")
        self.connect(group, self._layer)
        self.connect(group, target, name)
        for channel, keys in [(name, values)] if values.ndim == 1 else zip("XYZ", values.T, strict=True):
            group.set(f"d|{channel}", "Number", float(keys[0]), flags="A")
            curve = self.create("AnimationCurve", "", "AnimCurve")
            curve.node.add_fields(
                Default=float(keys[0]),
                KeyVer=4008,
                KeyTime=self._ticks,
                KeyValueFloat=keys.astype(np.float32),
                KeyAttrFlags=np.array([_LINEAR_KEYS], np.int32),
                KeyAttrDataFloat=_DEFAULT_TANGENT_WEIGHTS,
                KeyAttrRefCount=np.array([len(keys)], np.int32),
            )
            self.connect(curve, group, f"d|{channel}")

    def save(self, path: Path) -> None:
        for node in self._objects.children:
            node.children = [child for child in node.children if child.children or child.name != "Properties70"]
        documents = Node("Documents").add_fields(Count=1)
        document = documents.add("Document", np.int64(1), "Scene", "Scene")
        document.add("Properties70").add("P", "ActiveAnimStackName", "KString", "", "", self.scene.name)
        document.add("RootNode", np.int64(0))
        takes = Node("Takes").add_fields(Current=self.scene.name)
        take = takes.add("Take", self.scene.name).add_fields(FileName=f"{self.scene.name}.tak")
        for span in ("LocalTime", "ReferenceTime"):
            take.add(span, self._ticks[0], self._ticks[-1])
        identity = [Node("FileId", FILE_ID), Node("CreationTime", CREATION_TIME), Node("Creator", _CREATOR)]
        contents = [documents, Node("References"), self._definitions(), self._objects, self._connections, takes]
        write_nodes([_header(), *identity, self._settings(), *contents], path)

    def _definitions(self) -> Node:
        counts = Counter(["GlobalSettings", *(node.name for node in self._objects.children)])
        definitions = Node("Definitions").add_fields(Version=100, Count=counts.total())
        for kind, count in counts.items():
            definitions.add("ObjectType", kind).add("Count", count)
        return definitions

    def _settings(self) -> Node:
        node = Node("GlobalSettings").add_fields(Version=1000)
        settings = Element(np.int64(0), node, node.add("Properties70"))
        up, front, front_sign = (1, 2, 1) if self.scene.up == "y" else (2, 1, -1)
        for name, axis, sign in (("Up", up, 1), ("Front", front, front_sign), ("Coord", 0, 1), ("OriginalUp", up, 1)):
            settings.set(f"{name}Axis", "int", axis)
            settings.set(f"{name}AxisSign", "int", sign)
        for name in ("UnitScaleFactor", "OriginalUnitScaleFactor"):
            settings.set(name, "double", 100 * self.scene.metres_per_unit)
        settings.set("TimeMode", "enum", _TIME_MODES.get(round(self.scene.fps, 3), _CUSTOM_TIME_MODE))
        settings.set("TimeSpanStart", "KTime", self._ticks[0])
        settings.set("TimeSpanStop", "KTime", self._ticks[-1])
        settings.set("CustomFrameRate", "double", float(self.scene.fps))
        return node


def _header() -> Node:
    header = Node("FBXHeaderExtension").add_fields(FBXHeaderVersion=1003, FBXVersion=VERSION, EncryptionType=0)
    stamp = header.add("CreationTimeStamp").add_fields(Version=1000)
    stamp.add_fields(Year=1970, Month=1, Day=1, Hour=10, Minute=0, Second=0, Millisecond=0)
    return header.add_fields(Creator=_CREATOR)
