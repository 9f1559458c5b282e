// An L of glass with arms of 100 mm by 20 mm by 20 mm, filled with tetrahedra: gmsh -3 l-shape.geo -format msh22
SetFactory("OpenCASCADE");
Box(1) = {0, 0, -10, 100, 20, 20};
Box(2) = {0, 0, -10, 20, 100, 20};
BooleanUnion(3) = {Volume{1}; Delete;}{Volume{2}; Delete;};
Physical Volume("glass") = {3};
Mesh.MeshSizeMax = 8;
Mesh.OptimizeNetgen = 1;
// Smaller edges at the end of one arm give a dipole there two edges of room.
Field[1] = MathEval;
Field[1].F = "max(2.8, 0.7 * sqrt((x - 85)^2 + (y - 10)^2 + z^2))";
Background Field = 1;
Mesh.MeshSizeExtendFromBoundary = 0;
