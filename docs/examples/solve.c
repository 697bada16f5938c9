/* Prints every stable model of a program. */
#include <ndprop/ndprop.h>
#include <stdio.h>

static int print_model(const uint8_t* model, void* program) {
  for (int32_t atom = 1; atom <= ndprop_program_atoms(program); ++atom)
    if (model[atom - 1]) printf("%s ", ndprop_program_atom_name(program, atom));
  printf("\n");
  return 1;
}

int main(int argc, char** argv) {
  ndprop_program* program = NULL;
  ndprop_status status = argc > 1 ? ndprop_program_load(argv[1], &program)
                                  : ndprop_program_parse("tea :- not coffee. coffee :- not tea.", &program);
  if (status == NDPROP_OK) status = ndprop_solve(program, 0, print_model, program, NULL);
  if (status != NDPROP_OK) fprintf(stderr, "%s\n", ndprop_last_error());
  ndprop_program_destroy(program);
  return status == NDPROP_OK ? 0 : 1;
}
