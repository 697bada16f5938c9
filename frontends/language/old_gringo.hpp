#pragma once
// Works round the bugs of gringo 5.4, which Debian and Ubuntu ship.
#include <string>

namespace ndprop {

// The same statement, as any gringo reads it rightly. It has no comments.
//   - 5.4 misreads the letters of hexadecimal numbers, so they are written in decimal.
//   - It fails on a pool in the atom of an #external, so pools move out of the atom.
std::string for_old_gringo(std::string statement);

}  // namespace ndprop
