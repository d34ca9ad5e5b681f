g3 1 1 0	# Hock and Schittkowski's problem 71
4 2 1 0 1	# variables, constraints, objectives, ranges, equations
2 1 0 0 0 0	# nonlinear constraints and objectives; complementarity
0 0	# network constraints
4 4 4	# nonlinear variables
0 0 0 1	# network variables, functions, arithmetic, flags
0 0 0 0 0	# integer variables
8 4	# entries of the Jacobian and of the gradient
0 0	# longest names
0 0 0 0 0	# defined variables
C0	# volume
o2
o2
v0
v1
o2
v2
v3
C1	# sphere
o54
4
o5
v0
n2.0
o5
v1
n2.0
o5
v2
n2.0
o5
v3
n2.0
O0 0
o2
o2
v0
v3
o54
3
v0
v1
v2
x4
0 1.0
1 5.0
2 5.0
3 1.0
r
2 25.0
4 40.0
b
0 1.0 5.0
0 1.0 5.0
0 1.0 5.0
0 1.0 5.0
k3
2
4
6
J0 4
0 0.0
1 0.0
2 0.0
3 0.0
J1 4
0 0.0
1 0.0
2 0.0
3 0.0
G0 4
0 0.0
1 0.0
2 1.0
3 0.0
