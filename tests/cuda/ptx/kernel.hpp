#pragma once
// A kernel's PTX, decoded. This folder is a test aid, never a back end: it runs the PTX inside nvcc's output
// behind an imitation of the CUDA runtime, checks what the kernels do, and models their time on an A100.
#include <array>
#include <cstdint>
#include <map>
#include <stdexcept>
#include <string>
#include <string_view>
#include <vector>

namespace ptx {

// What a kernel or its caller did wrong, or what the interpreter does not know.
struct Fault : std::runtime_error {
  using std::runtime_error::runtime_error;
};

inline constexpr int kLanes = 32, kNone = -1;
using Mask = std::uint32_t;  // of a warp's lanes
inline constexpr Mask kAllLanes = ~Mask{0};

enum class Opcode {
  move,
  pack,
  unpack,
  convert,
  add,
  subtract,
  multiply,
  multiply_wide,
  multiply_high,
  multiply_add,
  multiply_add_wide,
  divide,
  remainder,
  reciprocal,
  square_root,
  power_of_two,
  absolute,
  negate,
  invert,
  bit_and,
  bit_or,
  bit_xor,
  shift_left,
  shift_right,
  funnel_left,
  extract_bits,
  insert_bits,
  leading_zeros,
  permute,
  dot_pairs,
  minimum,
  maximum,
  select,
  compare,
  load,
  store,
  branch,
  exit,
  barrier,
  barrier_any,
  warp_barrier,
  vote_any,
  shuffle_xor,
  shuffle_down
};

struct Type {
  char kind = 0;  // s, u, b or f
  int bits = 0;   // 1 for a predicate
};

enum class Space { generic, parameter, shared, global };
enum class Rounding { nearest, down, up, toward_zero };
// A comparison is the set of these outcomes for which it holds.
enum Outcome { kLess = 1, kEqual = 2, kGreater = 4, kUnordered = 8 };

// A generic address with this bit is in shared memory.
inline constexpr std::uint64_t kSharedWindow = std::uint64_t{1} << 60;

struct Instruction {
  Opcode opcode = Opcode::move;
  Type type, source_type;
  // Registers, the destination first; a constant has a register too. A load or a store lists its values.
  std::array<int, 5> operands{kNone, kNone, kNone, kNone, kNone};
  int operand_count = 0;
  int guard = kNone;
  bool guard_is_negated = false, saturates = false;
  int outcomes = 0;
  Rounding rounding = Rounding::nearest;
  int second_result = kNone;  // a shuffle's predicate
  Space space = Space::generic;
  int address = kNone;
  std::int64_t offset = 0;
  int target = kNone, rejoin = kNone;  // of a branch; the second is where its two ways meet again
  std::string_view text;
};

// The first registers of every kernel.
inline constexpr std::array<std::string_view, 13> kSpecialRegisters{
    "%tid.x",   "%tid.y",   "%tid.z",    "%ntid.x",   "%ntid.y",   "%ntid.z", "%ctaid.x",
    "%ctaid.y", "%ctaid.z", "%nctaid.x", "%nctaid.y", "%nctaid.z", "%laneid"};

struct Kernel {
  struct Parameter {
    std::size_t offset, bytes;
  };
  std::string name;  // for people
  std::vector<Instruction> code;
  std::vector<Parameter> parameters;
  std::size_t parameter_bytes = 0, static_shared_bytes = 0;
  int most_threads = 1024;
  int registers = 0;
  std::map<int, std::uint64_t> constants;  // by register
  int machine_registers = 0;               // of a thread in the sm_80 code; 0 if there is none
};

// `text` is a whole PTX file, and must outlive the result.
Kernel parse_kernel(std::string_view text, const std::string& symbol);
// Turns branches to an exit into exits, and gives the others their `rejoin`.
void find_rejoins(std::vector<Instruction>& code);
// From what nvcc's host code hands to __cudaRegisterFatBinary.
Kernel load_kernel(const void* wrapper, const std::string& symbol);

}  // namespace ptx
