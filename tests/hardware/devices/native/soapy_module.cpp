// A SoapySDR driver, "standin", that plays the tape.
#include <SoapySDR/Device.hpp>
#include <SoapySDR/Registry.hpp>
#include <algorithm>
#include <cmath>
#include <stdexcept>
#include <utility>

#include "tape.h"

using namespace SoapySDR;
using Names = std::vector<std::string>;

class Standin : public Device {
    static constexpr size_t MTU = 4096;
    double rate_hz = 1e6, center_hz = 100e6, gain_db = 0;
    std::string antenna = "RX1", clock = "internal", bias_tee = "false";
    bool status_overflow = false;
    long long epoch_ns = 0;
    const double opened_s = now_s();

public:
    Standin() { note("open 1"); }
    ~Standin() { note("open 0"); }
    size_t getNumChannels(int) const override { return 2; }
    Names listAntennas(int, size_t) const override { return {"RX1", "RX2"}; }
    void setAntenna(int, size_t, const std::string &name) override { note("antenna %s", (antenna = name).c_str()); }
    std::string getAntenna(int, size_t) const override { return antenna; }
    Names listClockSources() const override { return {"internal", "external", "unwired"}; }
    void setClockSource(const std::string &name) override {
        if (name != "unwired") note("clock %s", (clock = name).c_str());
    }
    std::string getClockSource() const override { return clock; }
    Names listSensors() const override { return {tape_has("sensor") ? "ref_locked" : "clock_locked"}; }
    std::string readSensor(const std::string &name) const override {
        const double age_s = now_s() - opened_s;
        const bool out = tape_has("unlocked") || (tape_has("slow") && age_s < 1) || (tape_has("slips") && age_s > 1.5);
        return name == "ref_locked" && out ? "false" : "true";
    }
    std::string getTimeSource() const override { return tape_has("gps") ? "gpsdo" : "internal"; }
    bool hasGainMode(int, size_t) const override { return true; }
    void setGainMode(int, size_t, bool automatic) override { note("automatic_gain %d", automatic); }
    Range getGainRange(int, size_t) const override { return Range(0, 60); }
    void setGain(int, size_t, double db) override { note("gain %g", gain_db = std::clamp(db, 0.0, 60.0)); }
    double getGain(int, size_t) const override { return gain_db; }
    RangeList getSampleRateRange(int, size_t) const override {
        return tape_has("listed") ? RangeList{Range(192e3, 192e3), Range(768e3, 768e3)} : RangeList{Range(8e3, 10e6)};
    }
    RangeList getFrequencyRange(int, size_t) const override {
        return tape_has("listed") ? RangeList{Range(9e3, 31e6), Range(60e6, 260e6)} : RangeList{};
    }
    void setSampleRate(int, size_t, double hz) override { note("rate %.0f", rate_hz = 1e3 * std::round(hz / 1e3)); }
    double getSampleRate(int, size_t) const override { return rate_hz; }
    void setFrequency(int, size_t, double hz, const Kwargs &) override {
        if (hz > 11e9) throw std::runtime_error("out of range");
        note("center %.0f", center_hz = 10 * std::round(hz / 10));
    }
    double getFrequency(int, size_t) const override { return center_hz; }
    ArgInfoList getSettingInfo() const override {
        ArgInfo info;
        info.key = "biastee";
        return {info};
    }
    void writeSetting(const std::string &, const std::string &value) override {
        note("bias_tee %s", (bias_tee = value).c_str());
    }
    std::string readSetting(const std::string &) const override { return bias_tee; }

    Stream *setupStream(int, const std::string &format, const std::vector<size_t> &channels, const Kwargs &) override {
        if (format != "CF32") throw std::runtime_error("only CF32");
        note("channel %zu", channels.at(0));
        return reinterpret_cast<Stream *>(this);
    }
    size_t getStreamMTU(Stream *) const override { return MTU; }
    int activateStream(Stream *, int flags, long long, size_t) override {
        if (flags) return SOAPY_SDR_NOT_SUPPORTED;
        tape_start(rate_hz);
        timespec utc;
        clock_gettime(CLOCK_REALTIME, &utc);
        if (tape_has("gps")) note("epoch_us %lld", (epoch_ns = utc.tv_sec * 1000000000LL + utc.tv_nsec) / 1000);
        return 0;
    }

    int readStream(Stream *, void *const *buffers, size_t room, int &flags, long long &time_ns, long wait_us) override {
        unsigned char bytes[2 * MTU];
        size_t count = std::min(room, MTU);
        const double deadline_s = now_s() + wait_us * 1e-6;
        for (tape_result result; (result = tape_read(bytes, &count, rate_hz)) != TAPE_SAMPLES;) {
            if (result == TAPE_UNPLUGGED || result == TAPE_DROP) return SOAPY_SDR_STREAM_ERROR;
            if (result == TAPE_OVERFLOW && !tape_has("status")) return SOAPY_SDR_OVERFLOW;
            if (result == TAPE_OVERFLOW) status_overflow = true;
            if (now_s() > deadline_s) return SOAPY_SDR_TIMEOUT;
        }
        float *out = static_cast<float *>(buffers[0]);
        for (size_t i = 0; i < 2 * count; i++) out[i] = (bytes[i] - 127.5f) / 128;
        flags = tape_has("stamps") ? SOAPY_SDR_HAS_TIME : 0;
        time_ns = epoch_ns + std::llround((tape.position - count) * 1e9 / rate_hz);
        return count;
    }

    int readStreamStatus(Stream *, size_t &, int &, long long &, long) override {
        if (!tape_has("status")) return SOAPY_SDR_NOT_SUPPORTED;
        return std::exchange(status_overflow, false) ? SOAPY_SDR_OVERFLOW : SOAPY_SDR_TIMEOUT;
    }
};

// As SoapySDRPlay3: two elements of reduction, and SoapySDR's own way of sharing a gain among them.
class Sdrplay : public Standin {
    std::map<std::string, double> reductions{{"IFGR", 50}, {"RFGR", 4}};

public:
    std::string getDriverKey() const override { return "SDRplay"; }
    Names listClockSources() const override { return {}; }
    Names listGains(int, size_t) const override { return {"IFGR", "RFGR"}; }
    Range getGainRange(int way, size_t channel) const override { return Device::getGainRange(way, channel); }
    void setGain(int way, size_t channel, double db) override { Device::setGain(way, channel, db); }
    double getGain(int way, size_t channel) const override { return Device::getGain(way, channel); }
    Range getGainRange(int, size_t, const std::string &name) const override {
        return name == "IFGR" ? Range(20, 59) : Range(0, 9);
    }
    void setGain(int, size_t, const std::string &name, double db) override {
        note("%s %g", name.c_str(), reductions[name] = db);
    }
    double getGain(int, size_t, const std::string &name) const override { return reductions.at(name); }
};

static KwargsList find(const Kwargs &) {
    return tape_present() ? KwargsList{{{"label", "Stand-in radio"}, {"serial", "7"}}} : KwargsList{};
}

static KwargsList find_on_network(const Kwargs &given) {
    return given.count("remote") ? find(given) : (note("searched_network 1"), KwargsList{});
}

static Device *make(const Kwargs &) {
    if (!tape_present()) throw std::runtime_error("no device");
    return new Standin;
}

static Registry standin("standin", find, make, SOAPY_SDR_ABI_VERSION);
// Borrowed names, to see which kinds a listing asks: one that lives on USB, and one that would broadcast.
static Registry usb("airspy", find, make, SOAPY_SDR_ABI_VERSION);
static KwargsList find_sdrplay(const Kwargs &given) { return tape_has("sdrplay") ? find(given) : KwargsList{}; }
static Device *make_sdrplay(const Kwargs &) { return new Sdrplay; }
static Registry sdrplay("sdrplay", find_sdrplay, make_sdrplay, SOAPY_SDR_ABI_VERSION);
static Registry network("remote", find_on_network, make_sdrplay, SOAPY_SDR_ABI_VERSION);
