/* The posterior's loops in plain C, for any processor. */
#define TARGET
#include "body.h"

const Routines *portable_routines(void) { return &routines; }
