/* ndprop: differentiable answer set programming. The library never prints, exits or aborts.
 *
 * Atoms are numbered from 1. A literal is an atom, or minus an atom for `not`. In arrays by atom,
 * atom a is entry a - 1. A context and what was made from it belong to one thread at a time, and
 * the context must be destroyed last; different contexts are independent. A program that nobody
 * changes may be shared by all. Every destroy function takes null. */
#ifndef NDPROP_NDPROP_H
#define NDPROP_NDPROP_H

/* NOLINTBEGIN(modernize-*) */
#include <stddef.h>
#include <stdint.h>

#ifdef __cplusplus
extern "C" {
#endif
#pragma GCC visibility push(default)

typedef enum {
  NDPROP_OK,
  NDPROP_BAD_INPUT,
  NDPROP_OUT_OF_MEMORY,
  NDPROP_DEVICE_ERROR,
  NDPROP_INTERNAL_ERROR
} ndprop_status;

/* The cause of this thread's latest failure; valid until its next one. */
const char* ndprop_last_error(void);
const char* ndprop_version(void);

/* Contexts */

typedef struct ndprop_context ndprop_context;

typedef struct {
  void* (*allocate)(size_t bytes, void* user); /* device memory aligned to 256 bytes, or null */
  void (*release)(void* memory, void* user);
  void* user;
} ndprop_allocator;

/* 0 threads: all. */
ndprop_status ndprop_context_create_cpu(int threads, ndprop_context** context);
/* On the current GPU, with all work on `stream`, a cudaStream_t. `allocator` may be null. */
ndprop_status ndprop_context_create_cuda(void* stream, const ndprop_allocator* allocator,
                                         ndprop_context** context);
void ndprop_context_destroy(ndprop_context* context);

/* Programs */

typedef struct ndprop_program ndprop_program;

ndprop_status ndprop_program_create(ndprop_program** program);
/* Aspif or text. Text beyond ground normal rules needs gringo; #script is refused. */
ndprop_status ndprop_program_load(const char* path, ndprop_program** program);
ndprop_status ndprop_program_parse(const char* text, ndprop_program** program);
void ndprop_program_destroy(ndprop_program* program);

/* `name` may be null. */
ndprop_status ndprop_program_add_atom(ndprop_program* program, const char* name, int32_t* atom);
/* The head is a choice if `choice`, else a disjunction; with no atoms that is a constraint.
 * Without `weights` the body needs all its literals, and `bound` is ignored. */
ndprop_status ndprop_program_add_rule(ndprop_program* program, int choice, const int32_t* head,
                                      size_t head_size, const int32_t* body, size_t body_size,
                                      const int32_t* weights, int32_t bound);

int32_t ndprop_program_atoms(const ndprop_program* program);
/* 0 if no atom is shown under this name. */
int32_t ndprop_program_find_atom(const ndprop_program* program, const char* name);
/* "" for an atom without one; valid until the program changes. */
const char* ndprop_program_atom_name(const ndprop_program* program, int32_t atom);

/* Solving. Every model has passed the stability check. */

/* `model` has 0 or 1 for each atom. Return 0 to stop. */
typedef int (*ndprop_on_model)(const uint8_t* model, void* user);

/* Complete search. With #minimize, each model is cheaper than the last. 0 seconds: no limit.
 * `exhausted`, if not null, tells whether it is proved that no further model exists. */
ndprop_status ndprop_solve(const ndprop_program* program, double seconds, ndprop_on_model on_model,
                           void* user, int* exhausted);

/* The differentiable layer: fuzzy propagation over many lanes. */

typedef struct ndprop_layer ndprop_layer;
typedef enum { NDPROP_GODEL, NDPROP_PRODUCT, NDPROP_LUKASIEWICZ, NDPROP_SUM_PRODUCT } ndprop_logic;

/* `sweeps` is the most passes round a positive loop; 10 is usual. #external atoms are plain inputs. */
ndprop_status ndprop_layer_create(ndprop_context* context, const ndprop_program* program, ndprop_logic logic,
                                  int lanes, int sweeps, ndprop_layer** layer);
void ndprop_layer_destroy(ndprop_layer* layer);
/* The program's atoms come first, then those that choices, sums and constraints need. */
int32_t ndprop_layer_atoms(const ndprop_layer* layer);
/* The atom whose truth is the degree to which constraints are broken, or 0. */
int32_t ndprop_layer_violation_atom(const ndprop_layer* layer);

/* Arrays are [layer atom][lane], in the context's memory. These two calls copy, allocate and wait
 * for nothing, so a CUDA graph can capture them.
 *
 * `facts` is one more support of each atom. `falsity` is the degree of `not a`; if the program is
 * stratified it may be null, for 1 - truth. Gradients are added to; either may be null. */
ndprop_status ndprop_layer_forward(ndprop_layer* layer, const float* facts, const float* falsity,
                                   float* truth);
ndprop_status ndprop_layer_backward(ndprop_layer* layer, const float* facts, const float* falsity,
                                    const float* grad_truth, float* grad_facts, float* grad_falsity);

/* Policies */

typedef struct ndprop_policy ndprop_policy;

/* A null path gives the built-in policy. */
ndprop_status ndprop_policy_load(ndprop_context* context, const char* path, ndprop_policy** policy);
/* A new policy, trained with the tuned preset. */
ndprop_status ndprop_policy_train(ndprop_context* context, const ndprop_program* const* programs,
                                  size_t count, int epochs, uint32_t seed, ndprop_policy** policy);
ndprop_status ndprop_policy_save(const ndprop_policy* policy, const char* path);
/* NDProp with 32 lanes and 50 iterations. `model` has room for each atom, in host memory. Finding
 * none proves nothing. */
ndprop_status ndprop_policy_solve(ndprop_policy* policy, const ndprop_program* program, uint32_t seed,
                                  uint8_t* model, int* found);
void ndprop_policy_destroy(ndprop_policy* policy);

#pragma GCC visibility pop
#ifdef __cplusplus
}
#endif
/* NOLINTEND(modernize-*) */
#endif
