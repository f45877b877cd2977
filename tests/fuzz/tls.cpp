// TLS records on the real TCP: raw bytes in place of a handshake or after one, and records that are properly sealed
// around any content. The first piece chooses the client, and each other starts with a byte that says what it is.
#include "tests/fuzz/target.hpp"
#include "tests/tls/rig.hpp"

namespace headway::tls::test {
namespace {

enum class Move : std::uint8_t { raw, seal, seal_and_spoil, new_key, read, write, wait, fin, handshake, count_ };

class FuzzedRecords final : public Rig {
 public:
  explicit FuzzedRecords(std::string_view text) : input_(text) {}

  void TestBody() override {
    fuzz::Input choices = input_.piece();
    const unsigned kind = choices.byte();
    if (kind >= 128 && cipher::available(cipher::Backend::ipsec_mb)) back_end_ = cipher::Backend::ipsec_mb;
    segment_size = [size = Peer::mss >> choices.below(7)] { return size; };
    limits.connections = limits.handshakes = 2;
    limits.plaintext_pieces = 1024;  // small pools are quick to make
    Offer offer = (kind & 1U) != 0 ? tls12 : tls13;
    if ((kind & 2U) != 0) offer.suites = (kind & 1U) != 0 ? "CHACHA20" : "TLS_CHACHA20_POLY1305_SHA256";
    if ((kind & 4U) != 0) offer.max_fragment = TLSEXT_max_fragment_length_512;

    const bool shakes_hands = (kind & 8U) == 0;
    Peer& peer = shakes_hands ? connect(offer) : dial(offer);
    peer.silent = !shakes_hands;
    while (!input_.empty() && !peer.reset) move(peer, input_.piece());
    settle();

    // Only what was sealed as application data is delivered, in order; and only what was written is sent.
    for (const Site::Visit& each : site.visits) EXPECT_TRUE(sealed_data_.starts_with(each.input));
    EXPECT_TRUE(peer.data == body(peer.data.size()));
    TearDown();
  }

 private:
  [[nodiscard]] cipher::Backend back_end() const override { return back_end_; }

  void move(Peer& peer, fuzz::Input piece) {
    const auto what = static_cast<Move>(piece.below(static_cast<unsigned>(Move::count_)));
    const bool live = !site.visits.empty() && !visit().closed;
    if (what == Move::raw) {
      send(peer, as_octets(fuzz::inflated(piece.rest())));
    } else if ((what == Move::seal || what == Move::seal_and_spoil) && peer.tls.established()) {
      seal(peer, what == Move::seal_and_spoil, piece);
    } else if (what == Move::new_key && peer.forger && peer.forger->version() == cipher::Version::tls13) {
      EXPECT_TRUE(peer.forger->update_key());
    } else if (what == Move::read && live) {
      visit().appetite = piece.magnitude(17);
      layer().resume_input(visit().stream);
      turn();
    } else if (what == Move::write && live && visit().written + visit().owed < 100'000) {
      site.send(visit(), piece.magnitude(16));
      round();
    } else if (what == Move::wait) {
      now += 1ms * piece.magnitude(15);
      round();
    } else if (what == Move::fin) {
      send_fin(peer);
    } else if (what == Move::handshake) {
      peer.silent = false;
      round();
    }
  }

  void seal(Peer& peer, bool spoil, fuzz::Input piece) {
    const std::size_t place = spoil ? piece.word() : 0;
    const std::uint8_t type = piece.byte();
    const std::string content = fuzz::inflated(piece.rest()).substr(0, cipher::max_content);
    Octets record = sealed(peer, ContentType{type}, {content.begin(), content.end()});
    if (spoil) record[place % record.size()] ^= 1U;

    // RFC 8446 §5.4: zeros are padding, and the last byte before them is the type.
    std::string inner = content + static_cast<char>(type);
    if (peer.forger->version() == cipher::Version::tls13) inner.erase(inner.find_last_not_of('\0') + 1);
    if (!spoil && inner.ends_with('\x17')) sealed_data_.append(inner, 0, inner.size() - 1);
    send(peer, record);
  }

  fuzz::Input input_;
  cipher::Backend back_end_ = cipher::Backend::openssl;
  std::string sealed_data_;
};

fuzz::Seeds tls_seeds() {
  using fuzz::bytes_of;
  const auto move = [](Move what, const std::string& rest = "") { return static_cast<char>(what) + rest; };
  const auto record = [&](int type, const std::string& content) {
    return move(Move::seal, bytes_of({type}) + content);
  };
  const std::string hello = record(23, "hello");
  const std::string round = move(Move::handshake);
  fuzz::Seeds seeds;
  for (const int kind : {0, 1, 0x86, 0x83}) {
    const std::string client = bytes_of({kind, kind % 4});
    seeds.push_back(fuzz::joined({client, hello, move(Move::write, bytes_of({13, 128})), record(23, ""),
                                  record(21, bytes_of({1, 0})), move(Move::fin)}));
    seeds.push_back(fuzz::joined({client, move(Move::read), record(23, std::string(9, fuzz::filler)), hello,
                                  move(Move::read, bytes_of({17, 128})), record(22, bytes_of({24, 0, 0, 1, 1})),
                                  move(Move::new_key), hello, move(Move::raw, bytes_of({23, 3, 3, 0, 30}) + "cut")}));
  }
  for (const Offer& offer : {tls13, tls12}) {
    const std::string client = bytes_of({offer.version == TLS1_2_VERSION ? 9 : 8, 3});
    seeds.push_back(fuzz::joined({client, move(Move::raw, std::string{as_text(Client{offer}.take_record())}),
                                  move(Move::raw, bytes_of({20, 3, 3, 0, 1, 1})), move(Move::wait, "\x0f\xff")}));
    seeds.push_back(fuzz::joined({client, round, round, round, hello, move(Move::seal_and_spoil, "  \x17spoilt")}));
  }
  return seeds;
}

void run_tls(std::string_view text) {
  FuzzedRecords{text}.TestBody();
}

}  // namespace
}  // namespace headway::tls::test

const headway::fuzz::Target headway::fuzz::tls_target{"tls", tls::test::tls_seeds, tls::test::run_tls};
