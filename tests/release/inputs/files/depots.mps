NAME depots
ROWS
 N cost
 E need
 L room1
 L room2
COLUMNS
    MARKER 'MARKER' 'INTORG'
    open1 cost 40 room1 -25
    open2 cost 55 room2 -25
    MARKER 'MARKER' 'INTEND'
    buses1 cost 4 need 1
    buses1 room1 1
    buses2 cost 3 need 1
    buses2 room2 1
    hired cost 20 need 1
RHS
    rhs need 40
BOUNDS
 UP bnd open1 1
 UP bnd open2 1
ENDATA
