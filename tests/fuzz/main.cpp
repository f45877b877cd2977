// One program for all targets. libFuzzer leaves these flags to us:
//   --target=NAME   which to run; without it, the program lists the names
//   --seeds=FOLDER  first writes the target's seeds there
#include <gtest/gtest.h>
#include <sys/prctl.h>

#include <array>
#include <cstdlib>
#include <fstream>
#include <iostream>
#include <span>

#include "tests/fuzz/target.hpp"

namespace headway::fuzz {
namespace {

const Target* chosen = nullptr;

class AbortOnFailure final : public testing::EmptyTestEventListener {
  void OnTestPartResult(const testing::TestPartResult& result) override {
    if (result.failed()) std::abort();
  }
};

std::string flag_value(std::span<char*> arguments, std::string_view prefix) {
  for (const std::string_view argument : arguments) {
    if (argument.starts_with(prefix)) return std::string{argument.substr(prefix.size())};
  }
  return {};
}

void start(std::span<char*> arguments) {
  const std::array targets{&frames_target, &tcp_target,   &tls_target,    &heads_target,
                           &http1_target,  &http2_target, &fields_target, &config_target};
  const std::string name = flag_value(arguments, "--target=");
  const auto* const found = std::ranges::find(targets, name, &Target::name);
  if (found == targets.end()) {
    for (const Target* target : targets) std::cout << target->name << '\n';
    std::exit(name.empty() ? EXIT_SUCCESS : EXIT_FAILURE);
  }
  chosen = *found;

  testing::UnitTest::GetInstance()->listeners().Append(new AbortOnFailure);
  prctl(PR_SET_THP_DISABLE, 1, 0, 0, 0);  // else each new pool clears a whole hugepage
  if (const std::string folder = flag_value(arguments, "--seeds="); !folder.empty()) {
    unsigned number = 0;
    for (const std::string& seed : chosen->seeds()) std::ofstream{folder + "/seed-" + std::to_string(++number)} << seed;
  }
}

}  // namespace
}  // namespace headway::fuzz

// NOLINTNEXTLINE(readability-non-const-parameter): libFuzzer's signature
extern "C" int LLVMFuzzerInitialize(int* argc, char*** argv) {
  headway::fuzz::start({*argv, static_cast<std::size_t>(*argc)});
  return 0;
}

extern "C" int LLVMFuzzerTestOneInput(const std::uint8_t* data, std::size_t size) {
  headway::fuzz::chosen->run({reinterpret_cast<const char*>(data), size});
  return 0;
}
