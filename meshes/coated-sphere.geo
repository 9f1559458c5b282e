// A ball of radius 0.7 in a shell of radius 1.
SetFactory("OpenCASCADE");
Sphere(1) = {0, 0, 0, 1};
Sphere(2) = {0, 0, 0, 0.7};
Physical Surface("outer") = {1};
Physical Surface("core") = {2};
Mesh.MeshSizeMin = 0.2; Mesh.MeshSizeMax = 0.2;
