#include "drivers/eal.hpp"

#include <fmt/format.h>
#include <pthread.h>
#include <rte_eal.h>
#include <rte_errno.h>
#include <rte_ethdev.h>
#include <rte_lcore.h>
#include <rte_log.h>
#include <unistd.h>

#include <array>
#include <cstdio>
#include <cstdlib>
#include <future>
#include <optional>

#include "drivers/eal_arguments.hpp"
#include "drivers/host.hpp"

namespace headway::drivers {
namespace {

// DPDK makes a runtime folder even when it has nothing to put there, and complains if it may not. This lends it a
// private one for the length of its start-up, which is before the process has other threads.
// NOLINTBEGIN(concurrency-mt-unsafe)
class ScratchRuntimeFolder {
 public:
  ScratchRuntimeFolder() {
    if (const char* value = std::getenv(variable)) previous_ = value;
    if (mkdtemp(path_.data()) != nullptr) setenv(variable, path_.c_str(), 1);
  }
  ScratchRuntimeFolder(const ScratchRuntimeFolder&) = delete;
  ScratchRuntimeFolder& operator=(const ScratchRuntimeFolder&) = delete;
  ~ScratchRuntimeFolder() {
    if (std::string_view{rte_eal_get_runtime_dir()}.starts_with(path_)) rmdir(rte_eal_get_runtime_dir());
    rmdir((path_ + "/dpdk").c_str());
    rmdir(path_.c_str());
    if (previous_) {
      setenv(variable, previous_->c_str(), 1);
    } else {
      unsetenv(variable);
    }
  }

 private:
  static constexpr const char* variable = "RUNTIME_DIRECTORY";

  std::string path_ = "/tmp/headway-XXXXXX";
  std::optional<std::string> previous_;
};
// NOLINTEND(concurrency-mt-unsafe)

unsigned first_core_of(unsigned lcore) {
  rte_cpuset_t set{};
  const auto read_affinity = [](void* out) { return sched_getaffinity(0, sizeof set, static_cast<cpu_set_t*>(out)); };
  if (lcore == rte_get_main_lcore()) {
    read_affinity(&set);
  } else {
    rte_eal_remote_launch(read_affinity, &set, lcore);
    rte_eal_wait_lcore(lcore);
  }
  unsigned core = 0;
  while (core + 1 < CPU_SETSIZE && !CPU_ISSET(core, &set)) ++core;
  return core;
}

}  // namespace

Eal::Eal(const EalOptions& options) : cores_(options.cores), devices_(options.devices) {
  const Host host = inspect_host();
  EalPlan plan = derive_plan(options, host);
  // DPDK puts its interrupt thread on whichever of our cores has no lcore, which would be the workers'.
  move_to_cores(control_cores(cores_, host));
  initialise(std::move(plan.arguments));
}

Eal::Eal(const std::vector<std::string>& arguments) {
  EalPlan plan = adopt_plan(arguments, inspect_host());
  initialise(std::move(plan.arguments));

  unsigned lcore = 0;
  RTE_LCORE_FOREACH_WORKER(lcore) cores_.push_back(first_core_of(lcore));
  if (cores_.empty()) cores_.push_back(first_core_of(rte_get_main_lcore()));

  for (std::uint16_t port = 0; port < RTE_MAX_ETHPORTS; ++port) {
    if (rte_eth_dev_is_valid_port(port) == 0) continue;
    std::array<char, RTE_ETH_NAME_MAX_LEN> name{};
    if (rte_eth_dev_get_name_by_port(port, name.data()) == 0) devices_.emplace_back(name.data());
  }
  devices_.insert(devices_.end(), plan.virtual_devices.begin(), plan.virtual_devices.end());
}

// Not rte_eal_cleanup(): it unmaps DPDK's memory under the interrupt thread, which a port that has just closed may have
// woken, and the process then dies of SIGSEGV before it can say why it stops. The kernel takes all back at exit.
Eal::~Eal() = default;

void Eal::initialise(std::vector<std::string> arguments) {
  arguments_ = std::move(arguments);
  std::vector<char*> argv{program_invocation_short_name};
  for (std::string& argument : arguments_) argv.push_back(argument.data());
  const auto argc = static_cast<int>(argv.size());
  argv.push_back(nullptr);

  std::optional<ScratchRuntimeFolder> folder;
  if (has_option(arguments_, "--no-shconf") || has_option(arguments_, "--in-memory")) folder.emplace();
  rte_openlog_stream(stderr);  // DPDK's default is stdout and syslog
  const int parsed = rte_eal_init(argc, argv.data());
  if (parsed < 0) {
    throw Error(fmt::format("DPDK did not start ({}); its own message is above. Its arguments were: {}",
                            rte_strerror(rte_errno), fmt::join(arguments_, " ")));
  }
  if (parsed + 1 < argc) {
    throw Error(fmt::format("\"{}\" is not an EAL option", argv[static_cast<std::size_t>(parsed) + 1]));
  }
  hugepages_ = rte_eal_has_hugepages() != 0;
}

Lcore::Lcore(const Eal& /*eal*/, unsigned core, const std::string& name, std::function<void()> body) {
  std::promise<bool> joined;
  std::future<bool> result = joined.get_future();
  thread_ = std::jthread([core, name, body = std::move(body), joined = std::move(joined)]() mutable {
    constexpr std::size_t longest_name = 15;
    pthread_setname_np(pthread_self(), name.substr(0, longest_name).c_str());
    const bool ready = move_to_cores({&core, 1}) && rte_thread_register() == 0;
    joined.set_value(ready);
    if (!ready) return;
    body();
    rte_thread_unregister();
  });
  if (!result.get()) {
    throw Error(fmt::format("cannot run on core {}: it is not available, or all {} of DPDK's lcores are taken", core,
                            RTE_MAX_LCORE));
  }
}

}  // namespace headway::drivers
