#include "bench/desk/rig.hpp"

#include <tuple>

#include "bench/desk/gateway.hpp"
#include "engine/config/limit_keys.hpp"
#include "engine/control/log.hpp"
#include "tests/handshake/pki.hpp"
#include "tests/proxy/fake_upstream.hpp"

namespace headway::desk {
namespace {

constexpr std::uint32_t buffers = 8192;
constexpr std::uint64_t store_seed = 1;
constexpr drivers::PoolOptions carrier_pool{.packets = buffers};

drivers::PoolOptions packet_pool() {
  return {.packets = buffers, .data_room = drivers::data_room_for(1500)};
}

config::Config config_for(const Load& load) {
  config::Config config{.sites = {{.hosts = {"*"}, .upstream = {.origins = {"http://origin.test"}}}}};
  config.limits = config::read_limit_keys(nullptr, config.max_connections);
  if (load.tls) config.credentials = tls::test::credentials();
  return config;
}

tcp::PortSettings tcp_settings_for(const Load& load) {
  tcp::PortSettings settings{.listen = {http_port}, .defaults = {.congestion = load.congestion}};
  if (load.tls) settings.listen = settings.tls = {https_port};
  return settings;
}

std::unique_ptr<origin::Upstream> make_origin(const Catalogue& catalogue, std::size_t& requests) {
  auto origin = std::make_unique<proxy::test::FakeUpstream>();
  origin->serve = [&](const proxy::test::Asked& asked) {
    ++requests;
    return proxy::test::Answer{.fields = {{"Cache-Control", "max-age=86400"},
                                          {"Content-Type", "image/webp"},
                                          {"ETag", R"("6553f100-400")"},
                                          {"Last-Modified", "Tue, 14 Nov 2023 22:13:20 GMT"}},
                               .body = std::string{catalogue.body_of(Catalogue::object_at(asked.target))}};
  };
  return origin;
}

}  // namespace

std::size_t Rig::memory_for(const Load& load) {
  const config::Config defaults;
  const std::size_t each_worker = drivers::memory_for(packet_pool()) + drivers::memory_for(carrier_pool) +
                                  2 * worker::Mailbox::memory_for(1) +  // and as much again for the port's rings
                                  (load.tls ? drivers::DmaMemory::memory_for(defaults.tls_memory) : 0);
  return drivers::DmaMemory::memory_for(defaults.memory) + load.workers * each_worker;
}

Rig::Rig(const drivers::Eal& eal, const Load& load, const Catalogue& catalogue)
    : config_(config_for(load)),
      tcp_settings_{tcp_settings_for(load)},
      fallbacks_(secrets_, load.workers),
      content_(eal, config_.memory),
      store_(content_.bytes(), load.workers, store_seed),
      files_(store_),
      proxy_(store_, make_origin(catalogue, origin_requests_)),
      access_log_(load.workers, http::access::Feed::Size::for_connections(config_.max_connections),
                  control::log_warning),
      roster_(config_.sites, files_, proxy_) {
  for (std::size_t i = 0; i < load.workers; ++i) {
    pool_list_.push_back(&pools_.emplace_back(eal, packet_pool()));
    mailbox_list_.push_back(&mailboxes_.emplace_back(eal, 1, drivers::any_numa_node));
  }
  while (places_.size() < load.workers) seat_worker(eal, load);
}

void Rig::seat_worker(const drivers::Eal& eal, const Load& load) {
  const std::size_t index = places_.size();
  Place& place = places_.emplace_back();
  place.carriers = std::make_unique<drivers::PacketPool>(eal, carrier_pool);
  if (load.tls) {
    place.ciphertext = std::make_unique<drivers::DmaMemory>(eal, config_.tls_memory);
    place.records = std::make_unique<tls::BufferPool>(place.ciphertext->bytes());
  }
  place.port = std::make_unique<drivers::testing::TestPort>(
      eal, pool_list_,
      drivers::testing::TestPortOptions{.queues = static_cast<std::uint16_t>(load.workers), .offloads = load.offloads});
  place.plan = {.device = &place.port->port(),
                .ip = {.mac = edge_mac,
                       .addresses = {net::Prefix::parse(edge_prefix).value()},
                       .gateways = {wire::IpAddress::parse(gateway_address).value()},
                       .limits = config_.limits.net},
                .rss = drivers::RssMap{}};

  const worker::Seat seat{.index = index,
                          .mailboxes = mailbox_list_,
                          .ports = {&place.plan, 1},
                          .packets = pool_list_[index],
                          .carriers = place.carriers.get(),
                          .content = &content_,
                          .ciphertext = place.ciphertext.get()};
  const worker::Service service{.ports = tcp_settings_,
                                .limits = config_.limits,
                                .secrets = secrets_,
                                .fallbacks = fallbacks_,
                                .sites = roster_.sites(),
                                .store = store_,
                                .files = files_,
                                .proxy = proxy_,
                                .access_log = access_log_,
                                .credentials = config_.credentials};
  place.worker = std::make_unique<worker::Worker>(seat, service, place.records.get());
  std::ignore = seat.mailbox().messages.push({worker::LinkUp{0}});
}

}  // namespace headway::desk
