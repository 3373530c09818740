"""Evaluates an FBX file with ufbx: `in_ufbx.py FILE SECONDS`. Prints JSON, in the file's own units and axes."""

import gc
import json
import os
import sys

import ufbx

gc.disable()  # The binding, at 0.0.5, crashes when Python collects its objects, and so on a normal exit too.
loaded = ufbx.load_file(sys.argv[1], strict=True)
scene = ufbx.evaluate_scene(loaded, loaded.anim, float(sys.argv[2]), evaluate_skinning=True)
seen = {
    "warnings": [warning.description for warning in loaded.metadata.warnings],
    "fps": loaded.settings.frames_per_second,
    "metres_per_unit": loaded.settings.unit_meters,
    "seconds": loaded.anim.time_end,
    "joints": {node.name: list(node.node_to_world.c3) for node in scene.nodes if node.bone},
    "vertices": [[list(point) for point in mesh.skinned_position.values] for mesh in scene.meshes],
    "bind_poses": [len(pose.bone_poses) for pose in loaded.poses if pose.is_bind_pose],
    "curves": {
        prop.prop_name: ufbx.evaluate_anim_value_real(prop.anim_value, float(sys.argv[2]))
        for prop in loaded.anim_layers[0].anim_props
        if not prop.prop_name.startswith("Lcl")
    },
}
print(json.dumps(seen), flush=True)
os._exit(0)
