// TLS 1.3's record layer for each cipher and back end, and beside IPsec-mb with nothing around it. All data is in the
// cache.
#include <benchmark/benchmark.h>

#include <algorithm>
#include <array>
#include <chrono>
#include <string>
#include <vector>

#include "drivers/cipher/record.hpp"

#ifdef HEADWAY_IPSEC_MB
#include <intel-ipsec-mb.h>
#endif

namespace headway::cipher {
namespace {

struct Shape {
  const char* name;
  std::vector<std::size_t> parts;
};

TrafficKeys bench_keys(Provider& provider, Algorithm algorithm) {
  const std::array<std::uint8_t, 48> secret{1};
  return provider.derive_tls13(algorithm, ByteView{secret}.first(hash_size(algorithm))).value();
}

class RecordSource {
 public:
  RecordSource(Backend backend, Algorithm algorithm, const Shape& shape)
      : provider(backend), sealer_(provider, bench_keys(provider, algorithm)) {
    for (const std::size_t part : shape.parts) {
      parts_.push_back(ByteView{content}.subspan(size, part));
      size += part;
    }
  }

  ByteView seal() {
    if (sealer_.near_limit() && !sealer_.update_key()) return {};
    return ByteView{out}.first(sealer_.seal(ContentType::application_data, parts_, out));
  }

  alignas(cache_line) std::array<std::uint8_t, max_content> content{};
  alignas(cache_line) std::array<std::uint8_t, max_record> out{};
  std::size_t size = 0;
  Provider provider;

 private:
  std::vector<ByteView> parts_;
  Sealer sealer_;
};

void seal_record(benchmark::State& state, Backend backend, Algorithm algorithm, const Shape& shape) {
  RecordSource source{backend, algorithm, shape};
  for ([[maybe_unused]] auto iteration : state) {
    if (source.seal().empty()) {
      state.SkipWithError("the record was not sealed");
      break;
    }
  }
  state.SetBytesProcessed(state.iterations() * static_cast<std::int64_t>(source.size));
}

// Each record opens only once, so this is the cost of both ends.
void seal_and_open_record(benchmark::State& state, Backend backend, Algorithm algorithm, const Shape& shape) {
  RecordSource source{backend, algorithm, shape};
  Opener opener{source.provider, bench_keys(source.provider, algorithm)};
  for ([[maybe_unused]] auto iteration : state) {
    if (!opener.open(MutableBytes{source.out}.first(source.seal().size()))) {
      state.SkipWithError("the record was not opened");
      break;
    }
  }
  state.SetItemsProcessed(state.iterations());
}

// What a handshake adds for both directions: deriving the keys, expanding them, and in the end wiping them.
void set_up_keys(benchmark::State& state, Backend backend, Algorithm algorithm) {
  Provider provider{backend};
  for ([[maybe_unused]] auto iteration : state) {
    const Sealer sealer{provider, bench_keys(provider, algorithm)};
    const Opener opener{provider, bench_keys(provider, algorithm)};
    benchmark::DoNotOptimize(sealer && opener);
  }
  state.SetItemsProcessed(state.iterations());
}

#ifdef HEADWAY_IPSEC_MB

// The library at its best: one call, from and to aligned memory.
class RawCipher {
 public:
  explicit RawCipher(Algorithm algorithm) : algorithm_(algorithm) {
    init_mb_mgr_auto(manager_.get(), nullptr);
    (algorithm == Algorithm::aes_128_gcm ? manager_->gcm128_pre : manager_->gcm256_pre)(key_.data(), &expanded_);
  }

  bool seal(ByteView in, std::uint8_t* out) {
    if (algorithm_ == Algorithm::chacha20_poly1305) return seal_chacha(in, out);
    gcm_context_data context;
    (algorithm_ == Algorithm::aes_128_gcm ? manager_->gcm128_enc : manager_->gcm256_enc)(
        &expanded_, &context, out, in.data(), in.size(), nonce_.data(), header_.data(), header_.size(), out + in.size(),
        tag_size);
    return true;
  }

 private:
  // This cipher has a single call only as a job.
  bool seal_chacha(ByteView in, std::uint8_t* out) {
    IMB_JOB* job = IMB_GET_NEXT_JOB(manager_.get());
    job->cipher_mode = IMB_CIPHER_CHACHA20_POLY1305;
    job->hash_alg = IMB_AUTH_CHACHA20_POLY1305;
    job->cipher_direction = IMB_DIR_ENCRYPT;
    job->chain_order = IMB_ORDER_CIPHER_HASH;
    job->enc_keys = job->dec_keys = key_.data();
    job->key_len_in_bytes = key_.size();
    job->iv = nonce_.data();
    job->iv_len_in_bytes = nonce_.size();
    job->u.CHACHA20_POLY1305.aad = header_.data();
    job->u.CHACHA20_POLY1305.aad_len_in_bytes = header_.size();
    job->src = in.data();
    job->dst = out;
    job->cipher_start_src_offset_in_bytes = job->hash_start_src_offset_in_bytes = 0;
    job->msg_len_to_cipher_in_bytes = job->msg_len_to_hash_in_bytes = in.size();
    job->auth_tag_output = out + in.size();
    job->auth_tag_output_len_in_bytes = tag_size;
    job = IMB_SUBMIT_JOB(manager_.get());
    return job != nullptr && job->status == IMB_STATUS_COMPLETED;
  }

  alignas(cache_line) gcm_key_data expanded_{};
  std::unique_ptr<IMB_MGR, decltype(&free_mb_mgr)> manager_{alloc_mb_mgr(0), free_mb_mgr};
  Algorithm algorithm_;
  std::array<std::uint8_t, 32> key_{1};
  Nonce nonce_{};
  std::array<std::uint8_t, header_size> header_{};
};

// The two take turns, and the figure is the median turn's ratio, so other load on the machine falls on both alike.
void record_beside_raw(benchmark::State& state, Algorithm algorithm, const Shape& shape) {
  RecordSource source{Backend::ipsec_mb, algorithm, shape};
  RawCipher raw{algorithm};
  const auto time_of = [&](auto seal) {
    const auto start = std::chrono::steady_clock::now();
    for (int record = 0; record < 32; ++record) {
      if (!seal()) state.SkipWithError("the record was not sealed");
    }
    return std::chrono::duration<double>{std::chrono::steady_clock::now() - start};
  };
  std::vector<double> ratios;
  for ([[maybe_unused]] auto iteration : state) {
    const auto alone =
        time_of([&] { return raw.seal(ByteView{source.content}.first(source.size), source.out.data()); });
    ratios.push_back(alone / time_of([&] { return !source.seal().empty(); }));
    if (state.error_occurred()) return;
  }
  std::ranges::sort(ratios);
  state.counters["percent_of_raw"] = 100 * ratios[ratios.size() / 2];
}

#endif

void register_record_benchmarks(Algorithm algorithm, const std::string& cipher) {
  const Shape bulk{"16KB", {max_content}};
  const Shape framed{"16KB_after_frame_header", {9, max_content - 9}};
  const Shape response{"1KB_in_4_parts", {17, 140, 37, 1'024}};
  const Shape request{"100B", {100}};
  const auto add = [&](const std::string& name, auto... arguments) {
    benchmark::RegisterBenchmark((name + "/" + cipher).c_str(), arguments...);
  };
  for (const Backend backend : {Backend::ipsec_mb, Backend::openssl}) {
    if (!available(backend)) continue;
    const std::string library{name_of(backend)};
    for (const Shape& shape : {bulk, response}) {
      add("seal_record/" + library + "/" + shape.name, seal_record, backend, algorithm, shape);
    }
    add("seal_and_open_record/" + library + "/" + request.name, seal_and_open_record, backend, algorithm, request);
    add("set_up_record_keys/" + library, set_up_keys, backend, algorithm);
  }
#ifdef HEADWAY_IPSEC_MB
  if (!available(Backend::ipsec_mb)) return;
  for (const Shape& shape : {bulk, framed, response}) {
    add(std::string{"record_beside_raw/"} + shape.name, record_beside_raw, algorithm, shape);
  }
#endif
}

[[maybe_unused]] const bool record_benchmarks_registered = [] {
  register_record_benchmarks(Algorithm::aes_128_gcm, "aes128");
  register_record_benchmarks(Algorithm::aes_256_gcm, "aes256");
  register_record_benchmarks(Algorithm::chacha20_poly1305, "chacha20");
  return true;
}();

}  // namespace
}  // namespace headway::cipher
