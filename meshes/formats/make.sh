#!/bin/sh
# Has Gmsh write one coarse mesh of two cubes in each of its encodings, and as Nastran and I-DEAS, for the tests of the readers.
set -e
cd "$(dirname "$0")"
save() {
    name=$1
    shift
    gmsh -3 ../two-cubes.geo -clscale 8 -v 1 "$@" -o "$name"
}
save 22-text.msh -format msh22
save 22-binary.msh -format msh22 -bin -order 2
save 41-text.msh -format msh41 -save_parametric -save_all
save 41-binary.msh -format msh41 -bin -save_parametric -save_all
save 40-text.msh -format msh40 -save_parametric -save_all
save free.bdf -setnumber Mesh.BdfFieldFormat 0 -setnumber Mesh.SaveElementTagType 2
save small.bdf -setnumber Mesh.BdfFieldFormat 1 -setnumber Mesh.SaveElementTagType 2 -order 2
save large.bdf -setnumber Mesh.BdfFieldFormat 2 -setnumber Mesh.SaveElementTagType 2
save groups.unv -order 2
save 1-text.msh -format msh1
save 22-partitioned.msh -format msh22 -part 3 -setnumber Mesh.PartitionOldStyleMsh2 0
save 41-partitioned.msh -format msh41 -bin -part 3 -part_ghosts -save_all
save solids.stl -bin -setnumber Mesh.StlOneSolidPerSurface 2
# A hexahedron and prisms in higher orders, complete and incomplete. Gmsh reports an error for the prisms, but
# writes them.
for incomplete in 0 1; do
    gmsh -3 shapes.geo -v 1 -order 3 -setnumber Mesh.SecondOrderIncomplete $incomplete -format msh22 -bin -o order-3-$incomplete.msh
done
gmsh -3 shapes.geo -v 1 -order 2 -o order-2.unv
