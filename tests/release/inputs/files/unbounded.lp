Minimize
 cost: x - y
Subject To
 low: x + y >= 3
Generals
 x
End
