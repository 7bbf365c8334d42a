g3 1 1 0	# problem portfolio
 3 1 1 0 0	# variables, constraints, objectives, ranges, equations
 0 1
 0 0
 0 3 0
 0 0 0 1
 0 0 0 0 3
 3 3
 0 0
 0 0 1 0 0
V3 3 0	# the variance
0 49
1 9
2 16
n0
C0
n0
O0 1
o2
n-1.2
o39
v3
r
1 9
b
0 0 1
0 0 1
0 0 1
k2
1
2
J0 3
0 5
1 4
2 3
G0 3
0 8
1 5
2 4
