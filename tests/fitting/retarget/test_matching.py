import numpy as np
import pytest

from fitting.retarget.armature import Armature, Poses
from fitting.retarget.matching import match_bones

# Each line is a chain that hangs from its first bone. A * marks the bones that should be matched. {s} is the side.
RIGS = {
    "SMPL": (
        ("left", "right"),
        """pelvis* spine1* spine2* spine3* neck* head* {s}_eye_smplhf*
        spine3 {s}_collar* {s}_shoulder* {s}_elbow* {s}_wrist* {s}_index1* {s}_index2* {s}_index3*
        pelvis {s}_hip* {s}_knee* {s}_ankle* {s}_foot*""",
    ),
    "Daz": (
        ("l", "r"),
        """hip* abdomenLower* abdomenUpper* chest* neckLower* neckUpper head* {s}Eye*
        chest {s}Collar* {s}ShldrBend* {s}ShldrTwist {s}ForearmBend* {s}ForearmTwist {s}Hand* {s}Carpal1 {s}Index1*
        {s}Index1 {s}Index2* {s}Index3*
        hip pelvis {s}ThighBend* {s}ThighTwist {s}Shin* {s}Foot* {s}Metatarsals {s}Toe* {s}BigToe""",
    ),
    "Rigify": (
        ("L", "R"),
        """root DEF-spine* DEF-spine.001* DEF-spine.002* DEF-spine.003* DEF-neck* DEF-head* DEF-eye.{s}*
        DEF-spine.003 DEF-shoulder.{s}* DEF-upper_arm.{s}* DEF-upper_arm.{s}.001 DEF-forearm.{s}* DEF-forearm.{s}.001
        DEF-forearm.{s}.001 DEF-hand.{s}* DEF-palm.01.{s} DEF-f_index.01.{s}* DEF-f_index.02.{s}* DEF-f_index.03.{s}*
        DEF-spine DEF-thigh.{s}* DEF-thigh.{s}.001 DEF-shin.{s}* DEF-shin.{s}.001 DEF-foot.{s}* DEF-toe.{s}*
        root foot_ik.{s}""",
    ),
    "Character Creator": (
        ("L", "R"),
        """CC_Base_BoneRoot CC_Base_Hip* CC_Base_Waist* CC_Base_Spine01* CC_Base_Spine02* CC_Base_NeckTwist01*
        CC_Base_NeckTwist01 CC_Base_NeckTwist02 CC_Base_Head* CC_Base_FacialBone CC_Base_{s}_Eye*
        CC_Base_Spine02 CC_Base_{s}_Clavicle* CC_Base_{s}_Upperarm* CC_Base_{s}_Forearm* CC_Base_{s}_Hand*
        CC_Base_{s}_Hand CC_Base_{s}_Index1* CC_Base_{s}_Index2* CC_Base_{s}_Index3*
        CC_Base_Hip CC_Base_Pelvis CC_Base_{s}_Thigh* CC_Base_{s}_Calf* CC_Base_{s}_Foot* CC_Base_{s}_ToeBase*
        CC_Base_{s}_Foot CC_Base_{s}_ToeBaseShareBone""",
    ),
    "Biped": (
        ("L", "R"),
        """Bip01 Bip01_Pelvis* Bip01_Spine* Bip01_Spine1* Bip01_Spine2* Bip01_Neck* Bip01_Head* Bip01_{s}Eye*
        Bip01_Neck Bip01_{s}_Clavicle* Bip01_{s}_UpperArm* Bip01_{s}_Forearm* Bip01_{s}_Hand* Bip01_{s}_Finger1*
        Bip01_{s}_Finger1 Bip01_{s}_Finger11* Bip01_{s}_Finger12* Bip01_{s}_Finger1Nub
        Bip01_Pelvis Bip01_{s}_Thigh* Bip01_{s}_Calf* Bip01_{s}_Foot* Bip01_{s}_Toe0*""",
    ),
    "Xsens": (
        ("Left", "Right"),
        """Hips* Chest* Chest2* Chest3* Neck* Head* {s}Eye*
        Chest3 {s}Collar* {s}Shoulder* {s}Elbow* {s}Wrist* {s}InHandIndex {s}HandIndex1* {s}HandIndex2* {s}HandIndex3*
        Hips {s}Hip* {s}Knee* {s}Ankle* {s}Toe*""",
    ),
}
MARKED = "Hips Spine Spine1 Spine2 Neck Head {s}Eye {s}Shoulder {s}Arm {s}ForeArm {s}Hand {s}HandIndex1 {s}HandIndex2"
MARKED += " {s}HandIndex3 {s}UpLeg {s}Leg {s}Foot {s}ToeBase"


@pytest.mark.parametrize("rig", RIGS)
def test_the_usual_rigs_are_matched(rig):
    sides, text = RIGS[rig]
    parent_of, expected = {}, {}
    for ours, theirs in zip(("Left", "Right"), sides, strict=True):
        for line in text.format(s=theirs).splitlines():
            chain = line.replace("*", "").split()
            parent_of.setdefault(chain[0], None)
            parent_of |= dict(zip(chain[1:], chain, strict=False))
        marked = [word[:-1] for word in text.format(s=theirs).split() if word.endswith("*")]
        expected |= dict(zip(MARKED.format(s=ours).split(), marked, strict=True))
    names = tuple(parent_of)
    parents = np.array([-1 if parent is None else names.index(parent) for parent in parent_of.values()])
    rest = Poses(np.tile(np.eye(3), (1, len(names), 1, 1)), np.zeros((1, len(names), 3)))
    assert match_bones(Armature(names, parents, rest)) == expected
