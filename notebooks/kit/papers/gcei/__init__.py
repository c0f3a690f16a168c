"""For the notebook on gCEI: its problems, studies, drawings, exhibits and claims."""
