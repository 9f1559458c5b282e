// An L of glass with arms of 100 mm by 20 mm by 20 mm, filled with tetrahedra: gmsh -3 l-shape.geo -format msh22
SetFactory("OpenCASCADE");
Box(1) = {0, 0, -10, 100, 20, 20};
Box(2) = {0, 0, -10, 20, 100, 20};
BooleanUnion(3) = {Volume{1}; Delete;}{Volume{2}; Delete;};
Physical Volume("glass") = {3};
Mesh.MeshSizeMin = 8;
Mesh.MeshSizeMax = 8;
Mesh.OptimizeNetgen = 1;
