// What drivers/ throws at start-up.
#pragma once

#include <stdexcept>

namespace headway::drivers {

// The message is for the operator: what is wrong, and where possible the command that mends it.
class Error : public std::runtime_error {
 public:
  using std::runtime_error::runtime_error;
};

// The machine would do, but this process lacks a right.
class Forbidden : public Error {
 public:
  using Error::Error;
};

}  // namespace headway::drivers
