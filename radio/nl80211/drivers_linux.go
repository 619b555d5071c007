package nl80211

// This file is the table of what drivers do. It was read in the source of Linux 6.1 and 6.12, and none of it
// has been seen on a physical card. A source is a function under drivers/net/wireless, unless it says otherwise.

// A quirk is one way in which a driver does not do as it is told. The zero one stands for none.
type quirk struct {
	what   string
	source string
}

// A driver is one row of the table. A quirk that is left out is one that it does not have.
type driver struct {
	name string
	// boundAs holds patterns for the names under which it appears in sysfs.
	boundAs []string
	// matches tells apart the drivers that appear under one name. It may be nil.
	matches func(card) bool
	// vary changes the row for some kernels or bands. It may be nil.
	vary func(*driver, circumstances)
	// unverified says that the row is a guess.
	unverified bool

	// badAccessPoint is what goes wrong in that setup, and so why the radio is put in ad hoc mode.
	badAccessPoint quirk
	// keepsItsInterface says why it can be used only as it is.
	keepsItsInterface quirk

	// A frame's bit rate is set by its own header, or else by the ad hoc network's multicast rate,
	// or else by the access point's basic rate.
	ignoresFrameRate     quirk
	ignoresMulticastRate quirk
	usesBasicRate        quirk
	// As an access point or a station, it is set by a mask on the driver's rate control.
	ignoresRateMask quirk
	// readsRetryLimit says that the card's own limit reaches the hardware, which is rare.
	readsRetryLimit bool

	noWindow     quirk
	halvesWindow quirk

	ignoresPower  quirk
	unsurePower   quirk
	falseReadBack quirk
	zeroIsMaximum quirk
	floorOfChains quirk

	ownCountry        quirk
	slowSurvey        quirk
	idleChannel       quirk
	holdsBroadcasts   quirk
	noBroadcastStatus quirk

	// caveats are what the agent can neither mend nor be sure of.
	caveats []quirk
}

// circumstances are what a driver's quirks may depend on.
type circumstances struct {
	kernel kernelVersion
	at5GHz bool
}

// These quirks are in code that several drivers share.
var (
	atherosCountry = quirk{
		what:   "the card's EEPROM limits its channels, and a country can only narrow them",
		source: "ath/regd.c",
	}
	atherosFloor = quirk{
		what:   "its least power is 3 dBm with two transmit chains, and 5 dBm with three",
		source: "ath9k_hw_get_scaled_power",
	}
	intelCountry = quirk{
		what:   "the firmware may choose the country by itself",
		source: "iwl_mvm_mac_setup_register",
	}
	mediatekStatus = quirk{
		what:   "the driver does not say when a broadcast has gone",
		source: "mt76_tx_status_skb_add",
	}
	mediatekRate = quirk{
		what:   "the driver ignores a frame's own bit rate",
		source: "mt76_connac2_mac_write_txwi",
	}
	mediatekBasicRate = quirk{
		what:   "broadcasts take the access point's basic rate, and the firmware chooses that of unicast frames",
		source: "mt76_connac2_mac_tx_rate_val",
	}
)

var drivers = []driver{
	{
		name:            "ath5k",
		boundAs:         []string{"ath5k", "ar231x-wmac"},
		readsRetryLimit: true, // ath5k_config
		badAccessPoint: quirk{
			what:   "beside an access point, its monitor does not hear other networks",
			source: "ath5k_configure_filter",
		},
		zeroIsMaximum: quirk{
			what:   "0 dBm becomes full power at the chip's next reset",
			source: "ath5k_hw_phy_init",
		},
		ownCountry: atherosCountry,
	},
	{
		name:          "ath9k",
		boundAs:       []string{"ath9k"},
		floorOfChains: atherosFloor,
		ownCountry:    atherosCountry,
	},
	{
		name:    "ath9k_htc",
		boundAs: []string{"ath9k_htc"},
		ignoresFrameRate: quirk{
			what:   "the driver passes no bit rate to the firmware",
			source: "ath9k_htc_tx_data",
		},
		ignoresMulticastRate: quirk{
			what:   "the driver passes no bit rate to the firmware",
			source: "ath9k_htc_tx_data",
		},
		halvesWindow: quirk{
			what:   "the driver halves the contention window, so the agent asks for twice as much",
			source: "ath_htc_txq_update",
		},
		floorOfChains: atherosFloor,
		ownCountry:    atherosCountry,
	},
	{
		name:    "ath10k",
		boundAs: []string{"ath10k_*"},
		ignoresFrameRate: quirk{
			what:   "the driver leaves the bit rate to the firmware",
			source: "ath10k_mac_tx_h_get_txmode",
		},
		ownCountry: atherosCountry,
		slowSurvey: quirk{
			what:   "asking for the channel's noise and busy time can take 3 s, so the agent does not",
			source: "ath10k_mac_update_bss_chan_survey",
		},
		caveats: []quirk{{
			what:   "the firmware chooses the queue of a broadcast, so the window may not hold for it",
			source: "ath10k_conf_tx",
		}},
		vary: func(d *driver, c circumstances) {
			if !c.at5GHz {
				d.ignoresMulticastRate = quirk{
					what:   "at 2.4 GHz, a dual-band card takes the multicast rate for another",
					source: "ath10k_bss_info_changed",
				}
			}
		},
	},
	{
		name:    "ath11k and ath12k",
		boundAs: []string{"ath11k*", "ath12k*"},
		ignoresFrameRate: quirk{
			what:   "the driver leaves the bit rate to the firmware",
			source: "ath11k_dp_tx, ath12k_dp_tx",
		},
		zeroIsMaximum: quirk{
			what:   "the driver skips a setting of 0 dBm",
			source: "ath11k_mac_txpower_recalc, ath12k_mac_txpower_recalc",
		},
		ownCountry: quirk{
			what:   "the firmware keeps its own country",
			source: "ath/ath11k/reg.c, ath/ath12k/reg.c",
		},
	},
	{
		name:              "mt76x0 and mt76x2",
		boundAs:           []string{"mt76x0?", "mt76x2?"},
		noBroadcastStatus: mediatekStatus,
		caveats: []quirk{{
			what:   "the driver does not pass on how often a unicast frame may be tried",
			source: "mt76x02_mac_write_txwi",
		}},
	},
	{
		name:              "mt7603 and mt7615",
		boundAs:           []string{"mt7603e", "mt76_wmac", "mt7615e", "mt7622-wmac", "mt7663?"},
		noBroadcastStatus: mediatekStatus,
	},
	{
		name:              "mt7915",
		boundAs:           []string{"mt7915e", "mt798?-wmac"},
		ignoresFrameRate:  mediatekRate,
		usesBasicRate:     mediatekBasicRate,
		noBroadcastStatus: mediatekStatus,
	},
	{
		name:              "mt7921 and mt7925",
		boundAs:           []string{"mt7921?", "mt7925?"},
		ignoresFrameRate:  mediatekRate,
		usesBasicRate:     mediatekBasicRate,
		noBroadcastStatus: mediatekStatus,
		falseReadBack: quirk{
			what:   "the driver reads back the same power whatever it sends",
			source: "mt76_get_txpower, whose txpower_cur is never written",
		},
		zeroIsMaximum: quirk{
			what:   "the driver takes 0 dBm for full power",
			source: "mediatek/mt76/mt76_connac_mcu.c",
		},
		vary: func(d *driver, c circumstances) {
			if c.kernel.after(linux6_1) {
				d.unsurePower = quirk{
					what:   "with recent firmware, the driver takes the power from a field that the kernel does not update",
					source: "mediatek/mt76/mt792x_core.c, net/mac80211/main.c",
				}
			}
		},
	},
	{
		name:    "iwlmvm",
		boundAs: []string{"iwlwifi"},
		matches: card.hasAdHocVHT,
		ignoresRateMask: quirk{
			what:   "as an access point or a station, its rate control keeps to no fixed rate",
			source: "iwlwifi/mvm/rs.c",
		},
		badAccessPoint: quirk{
			what:   "as an access point it holds broadcasts for the beacon, and its monitor does not hear other networks",
			source: "iwl_mvm_get_ctrl_vif_queue, iwl_mvm_mac_ctxt_cmd_listener",
		},
		ownCountry: intelCountry,
		caveats: []quirk{{
			what:   "cards whose firmware controls the bit rate may send everything at the lowest",
			source: "iwl_mvm_get_tx_rate",
		}},
		vary: func(d *driver, c circumstances) {
			if c.kernel.after(linux6_1) && c.at5GHz {
				d.ignoresFrameRate = quirk{
					what:   "at 5 GHz the driver takes a frame's own bit rate for another",
					source: "iwl_mvm_get_inject_tx_rate",
				}
			}
		},
	},
	{
		name:    "iwldvm",
		boundAs: []string{"iwlwifi"},
		ignoresRateMask: quirk{
			what:   "as an access point or a station, its rate control takes a fixed rate only as a ceiling",
			source: "iwlwifi/dvm/rs.c",
		},
		badAccessPoint: quirk{
			what:   "only some of its firmware can be an access point",
			source: "intel/iwlwifi/dvm/main.c",
		},
		ignoresFrameRate: quirk{
			what:   "the driver takes the bit rate from its own table",
			source: "iwlagn_tx_cmd_build_rate",
		},
		ignoresMulticastRate: quirk{
			what:   "the driver sends broadcasts at the lowest bit rate",
			source: "iwl_sta_fill_lq",
		},
	},
	{
		name:    "rtw88",
		boundAs: []string{"rtw_8[78][0-24]*", "rtw88_*"},
		badAccessPoint: quirk{
			what:   "as an access point it holds broadcasts for the beacon",
			source: "rtw_tx_queue_mapping",
		},
		ignoresFrameRate: quirk{
			what:   "the driver chooses the bit rate by itself",
			source: "rtw_tx_data_pkt_info_update",
		},
		ignoresMulticastRate: quirk{
			what:   "the driver chooses the bit rate by itself",
			source: "rtw_tx_data_pkt_info_update",
		},
		ignoresPower: quirk{
			what:   "the driver accepts a transmit power and never uses it",
			source: "rtw_ops_config",
		},
		holdsBroadcasts: quirk{
			what:   "on a PCI card, broadcasts may wait for a beacon in ad hoc mode too",
			source: "rtw_tx_queue_mapping",
		},
	},
	{
		name:            "brcmfmac",
		boundAs:         []string{"brcmfmac"},
		readsRetryLimit: true, // brcmf_set_retry
		keepsItsInterface: quirk{
			what:   "its driver cannot inject frames, nor add an ad hoc or mesh interface",
			source: "brcmf_net_mon_start_xmit, brcmf_cfg80211_add_iface",
		},
		ignoresMulticastRate: quirk{
			what:   "the driver takes no bit rate",
			source: "brcmf_cfg80211_ops",
		},
		noWindow: quirk{
			what:   "the driver takes no contention window",
			source: "brcmf_cfg80211_ops",
		},
		slowSurvey: quirk{
			what:   "asking for the channel's noise and busy time can retune the card for seconds, so the agent does not",
			source: "brcmf_cfg80211_dump_survey",
		},
		idleChannel: quirk{
			what:   "the driver reports a channel even when it is in no network",
			source: "brcmf_cfg80211_get_channel",
		},
	},
	{
		name:    "mac80211_hwsim",
		boundAs: []string{"mac80211_hwsim"},
	},
}

// unknownDriver stands for any that is not in the table. Ad hoc mode is safest, since an ordinary
// network needs all that airloop asks of it there: to hear its own BSSID, and to broadcast at once.
var unknownDriver = driver{
	unverified: true,
	badAccessPoint: quirk{
		what:   "the driver is not one that airloop knows, and many fail as an access point with a monitor",
		source: "the rest of this table",
	},
}
