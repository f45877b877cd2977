#include "tests/tls/rig.hpp"

#include <map>

namespace headway::tls::test {
namespace {

using wire::TcpFlags;

constexpr std::uint16_t first_client_port = 40'000;

// By client, for TLS 1.3.
std::map<const SSL*, Octets> traffic_secrets;

void note_secret(const SSL* ssl, const char* line) {
  const std::string_view text = line;
  if (!text.starts_with("CLIENT_TRAFFIC_SECRET_0")) return;
  long size = 0;
  std::uint8_t* secret = OPENSSL_hexstr2buf(line + text.rfind(' ') + 1, &size);
  traffic_secrets[ssl].assign(secret, secret + size);
  OPENSSL_free(secret);
}

// As they are just after the handshake.
cipher::TrafficKeys keys_of(SSL* ssl, cipher::Provider& provider) {
  const int cipher = SSL_CIPHER_get_cipher_nid(SSL_get_current_cipher(ssl));
  cipher::Algorithm algorithm = cipher::Algorithm::chacha20_poly1305;
  if (cipher == NID_aes_128_gcm) algorithm = cipher::Algorithm::aes_128_gcm;
  if (cipher == NID_aes_256_gcm) algorithm = cipher::Algorithm::aes_256_gcm;
  if (SSL_version(ssl) == TLS1_3_VERSION) return provider.derive_tls13(algorithm, traffic_secrets.at(ssl)).value();

  Octets master(48);
  Octets client_random(32);
  Octets server_random(32);
  SSL_SESSION_get_master_key(SSL_get_session(ssl), master.data(), master.size());
  SSL_get_client_random(ssl, client_random.data(), client_random.size());
  SSL_get_server_random(ssl, server_random.data(), server_random.size());
  cipher::TrafficKeys keys = provider.derive_tls12(algorithm, master, client_random, server_random).value().client;
  keys.sequence = 1;  // Finished had 0
  return keys;
}

}  // namespace

void Rig::SetUp() {
  if (!cipher::available(GetParam())) GTEST_SKIP() << "this build or this CPU lacks " << name_of(GetParam());
}

void Rig::TearDown() {
  if (!layer_) return;
  stack_->abort_all();
  layer_->for_each_pool([](std::string_view name, PoolUse use) { EXPECT_EQ(use.used, 0U) << name; });
  EXPECT_EQ(stack_->pool_uses().receive_pages.used, 0U);
  EXPECT_FALSE(site.pin.held());
  for (const Site::Visit& each : site.visits) EXPECT_TRUE(each.closed);
  peers.clear();
}

Layer& Rig::layer() {
  if (layer_) return *layer_;
  static const std::shared_ptr<const Credentials> shared = credentials();
  handshaker_.emplace(shared, provider_.emplace(back_end()));
  ciphertext_.emplace(
      MutableBytes{static_cast<std::uint8_t*>(memory_.emplace(ciphertext_size).data()), ciphertext_size});
  const tcp::Limits tcp_limits{.connections = limits.connections,
                               .time_wait = 4,
                               .send_pieces = 8192,
                               .receive_pages = 512,
                               .half_open = limits.connections};
  stack_.emplace(ports, tcp_limits, tcp::Secrets::from_seed(1), static_cast<tcp::Link&>(*this));
  layer_.emplace(*stack_, *provider_, *handshaker_, *ciphertext_, limits);
  stack_->serve(plain_site);
  stack_->serve_tls(*layer_);
  layer_->serve(Protocol::http1, site);
  layer_->serve(Protocol::http2, http2_site);
  site.transport = http2_site.transport = &*layer_;
  plain_site.transport = &*stack_;
  return *layer_;
}

bool Rig::send(const tcp::Segment& segment) {
  Peer& peer = peers.at(segment.flow.remote_port - first_client_port);
  const wire::TcpHeader& header = segment.header;
  ++segments_sent_;
  peer.acknowledged = header.ack;
  if (header.has(TcpFlags::syn)) peer.first_received = header.seq + Bytes{1};
  if (header.has(TcpFlags::rst)) peer.reset = true;
  if (header.has(TcpFlags::syn | TcpFlags::rst)) return true;

  std::size_t offset = (header.seq - peer.first_received).count();
  for (tcp::Payload payload = segment.payload; !payload.empty();) {
    Octets bytes;
    while (!payload.empty() && size_of(bytes) < segment.mss) {
      const ByteView part = payload.take(segment.mss - size_of(bytes)).bytes;
      bytes.insert(bytes.end(), part.begin(), part.end());
    }
    peer.on_sent(offset, bytes);
    peer.segments.push_back(bytes.size());
    const std::size_t end = offset + bytes.size();
    if (!loses()) {
      if (offset <= peer.received && end <= peer.window_edge) peer.received = std::max(peer.received, end);
      peer.owes_ack = true;
    }
    offset = end;
  }
  if (header.has(TcpFlags::fin) && offset == peer.received) peer.finished = peer.owes_ack = true;
  return true;
}

void Rig::arrive(Peer& peer, TcpFlags flags, ByteView payload) {
  peer.window_edge = std::max(peer.window_edge, peer.decrypted + peer.window);
  const bool syn = flags == TcpFlags::syn;
  const Bytes acknowledged{static_cast<std::uint32_t>(peer.received + (peer.finished ? 1 : 0))};
  tcp::Arrival arrival{
      .flow = peer.flow,
      .hash = stack().hash(peer.flow),
      .header = {.source_port = peer.flow.remote_port,
                 .destination_port = peer.flow.local_port,
                 .seq = peer.next,
                 .ack = peer.first_received + acknowledged,
                 .flags = flags,
                 .window = static_cast<std::uint16_t>((peer.window_edge - peer.received) >> Peer::scale)},
      .payload = payload};
  if (syn) {
    arrival.header.mss = Peer::mss;
    arrival.header.window_scale = Peer::scale;
  }
  peer.next += arrival.length();
  peer.owes_ack = false;
  stack().receive(arrival, now);
}

Peer& Rig::dial(const Offer& offer, std::uint16_t port) {
  Peer& peer = peers.emplace_back(offer);
  SSL_CTX_set_keylog_callback(SSL_get_SSL_CTX(peer.tls.ssl()), note_secret);
  peer.flow = {.remote = wire::IpAddress::parse("198.18.0.2").value(),
               .remote_port = static_cast<std::uint16_t>(first_client_port + peers.size() - 1),
               .local_port = port};
  peer.window = window;
  arrive(peer, TcpFlags::syn);
  now += 1ms;
  arrive(peer, TcpFlags::ack);
  return peer;
}

Peer& Rig::connect(const Offer& offer) {
  Peer& peer = dial(offer);
  settle();
  EXPECT_TRUE(peer.tls.established());
  peer.handshake_size = peer.sent.size();
  peer.segments.clear();
  return peer;
}

void Rig::send(Peer& peer, ByteView bytes) {
  while (!bytes.empty()) {
    const std::size_t size = std::min(bytes.size(), segment_size());
    arrive(peer, TcpFlags::ack, bytes.first(size));
    bytes = bytes.subspan(size);
  }
  turn();
}

void Rig::send_records(Peer& peer) {
  Octets all;
  for (Octets record; !(record = peer.tls.take_record()).empty();) all.insert(all.end(), record.begin(), record.end());
  if (!all.empty()) send(peer, all);
}

void Rig::say(Peer& peer, std::string_view text) {
  peer.tls.send(text);
  send_records(peer);
}

Octets Rig::sealed(Peer& peer, ContentType type, const Octets& content) {
  if (!peer.forger) peer.forger.emplace(*provider_, keys_of(peer.tls.ssl(), *provider_));
  Octets record(content.size() + peer.forger->overhead());
  EXPECT_EQ(peer.forger->seal(type, content, record), record.size());
  return record;
}

void Rig::forge(Peer& peer, ContentType type, const Octets& content) {
  send(peer, sealed(peer, type, content));
}

void Rig::send_fin(Peer& peer) {
  arrive(peer, TcpFlags::fin | TcpFlags::ack);
  turn();
}

void Rig::turn() {
  const WallTime date = std::chrono::floor<std::chrono::seconds>(std::chrono::system_clock::now());
  layer().poll(now);
  stack().finish_burst(now);
  while (handshakes_run && layer().has_handshake_step()) {
    layer().run_handshake_step(now, date);
    stack().finish_burst(now);
  }
}

void Rig::round() {
  now += 1ms;
  for (Peer& peer : peers) {
    if (peer.silent || peer.reset) continue;
    if (peer.reads && peer.decrypted < peer.received) {
      peer.data += peer.tls.receive(ByteView{peer.sent}.first(peer.received).subspan(peer.decrypted));
      peer.decrypted = peer.received;
    }
    if (peer.owes_ack || peer.decrypted + peer.window > peer.window_edge) arrive(peer, TcpFlags::ack);
    if (!peer.forger) send_records(peer);
  }
  turn();
}

void Rig::settle() {
  for (std::size_t before = SIZE_MAX; before != segments_sent_;) {
    before = segments_sent_;
    round();
    round();
  }
}

void Rig::wait(Duration time) {
  for (const Instant end = now + time; now < end; round()) now += std::min<Duration>(end - now, 50ms);
  settle();
}

void Rig::expect_ended_with(Peer& peer, int alert) {
  settle();
  EXPECT_EQ(peer.tls.alert(), alert);
  EXPECT_TRUE(peer.finished);
  EXPECT_FALSE(peer.reset);
  EXPECT_TRUE(visit().closed);
}

std::size_t Rig::used(std::string_view pool) {
  std::optional<std::size_t> found;
  layer().for_each_pool([&](std::string_view name, PoolUse use) {
    if (name == pool) found = use.used;
  });
  return found.value();
}

}  // namespace headway::tls::test
