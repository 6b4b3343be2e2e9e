"""Whether VTK can draw here. As a script, it fails or crashes if there is no OpenGL library."""

import subprocess
import sys
from functools import cache


@cache
def can_render():
    return not subprocess.run([sys.executable, __file__], capture_output=True, check=False).returncode


if __name__ == "__main__":
    import vtk

    window = vtk.vtkRenderWindow()
    window.SetOffScreenRendering(True)
    window.Render()
    sys.exit(not window.SupportsOpenGL())
