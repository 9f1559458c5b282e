// A trihedral corner reflector with 100 mm legs, open towards (1, 1, 1). Coordinates are millimetres.
Point(1) = {0, 0, 0}; Point(2) = {100, 0, 0}; Point(3) = {0, 100, 0}; Point(4) = {0, 0, 100};
Line(1) = {1, 2}; Line(2) = {1, 3}; Line(3) = {1, 4};
Line(4) = {2, 3}; Line(5) = {3, 4}; Line(6) = {4, 2};
Curve Loop(1) = {1, 4, -2}; Plane Surface(1) = {1};
Curve Loop(2) = {2, 5, -3}; Plane Surface(2) = {2};
Curve Loop(3) = {3, 6, -1}; Plane Surface(3) = {3};
Mesh.MeshSizeMin = 6; Mesh.MeshSizeMax = 6;
Mesh.Binary = 1;
